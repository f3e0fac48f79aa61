//! OpenAPI 3.1 from the registry.

use serde_json::{Map, Value, json};

use crate::{Descriptor, Host, Registry, problem};

const ERROR_STATUSES: [u16; 11] = [400, 401, 402, 403, 404, 409, 413, 422, 429, 500, 503];

pub fn document<H: Host>(registry: &Registry<H>, title: &str, version: &str) -> Value {
    let paths: Map<_, _> =
        registry.listed().map(|it| (format!("/v1/op/{}", it.id), json!({"post": post(it)}))).collect();
    let responses: Map<_, _> = ERROR_STATUSES.iter().map(|&status| (response_name(status), error(status))).collect();
    let field_error = json!({
        "type": "object",
        "required": ["loc", "msg", "type"],
        "properties": {
            "loc": {"type": "array", "items": {"type": ["string", "integer"]}},
            "msg": {"type": "string"},
            "type": {"type": "string"},
        },
    });
    json!({
        "openapi": "3.1.0",
        "info": {"title": title, "version": version},
        "paths": paths,
        "components": {
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer"},
                "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
            },
            "responses": responses,
            "schemas": {
                "Problem": problem_schema(json!({"type": "string"})),
                "ValidationProblem": problem_schema(json!({"type": "array", "items": field_error})),
            },
        },
    })
}

fn post(operation: &Descriptor) -> Value {
    let content: Map<_, _> = match &operation.output_schema {
        Some(schema) => [("application/json".into(), json!({"schema": schema}))].into_iter().collect(),
        None => operation.media_types.iter().map(|media_type| (media_type.to_string(), json!({}))).collect(),
    };
    let mut responses = json!({"200": {"description": "Success", "content": content}});
    for status in ERROR_STATUSES {
        responses[status.to_string()] = json!({"$ref": format!("#/components/responses/{}", response_name(status))});
    }
    let mut post = json!({
        "operationId": operation.id,
        "summary": operation.summary,
        "tags": [operation.id.split('.').next()],
        "security": if operation.public { json!([]) } else { json!([{"bearer": []}, {"apiKey": []}]) },
        "x-side-effect": operation.tier,
        "x-required-scope": operation.scope,
        "x-public": operation.public,
        "x-produces": operation.produces,
        "x-raw-response": operation.output_schema.is_none(),
        "requestBody": {
            "required": operation.input_schema.get("required").is_some(),
            "content": {"application/json": {"schema": operation.input_schema}},
        },
        "responses": responses,
    });
    if let Some(media_type) = operation.media_types.first() {
        post["x-output-media-type"] = json!(media_type);
    }
    post
}

fn response_name(status: u16) -> String {
    problem::title(status).replace(' ', "")
}

fn error(status: u16) -> Value {
    let name = if status == 422 { "ValidationProblem" } else { "Problem" };
    let schema = json!({"$ref": format!("#/components/schemas/{name}")});
    json!({"description": problem::title(status), "content": {"application/problem+json": {"schema": schema}}})
}

fn problem_schema(detail: Value) -> Value {
    json!({
        "type": "object",
        "required": ["type", "title", "status", "detail", "code"],
        "properties": {
            "type": {"type": "string"},
            "title": {"type": "string"},
            "status": {"type": "integer"},
            "detail": detail,
            "code": {"type": "string", "description": "Stable, for programs to match on."},
            "request_id": {"type": "string"},
        },
    })
}
