//! A link's budget, as callers give it.

use postern_kernel::{BYTES_OUT, Result};
use postern_store::{Json, Quantities};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fields::{Int, Patch};

type Cap = Int<1, 1_000_000_000_000_000>;

#[derive(Clone, Deserialize, JsonSchema)]
pub struct LinkBudget {
    /// A preview, a vector layer, a value and a measurement each count as a tile.
    #[serde(default)]
    tiles: Patch<Cap>,
    /// Of all answers.
    #[serde(default)]
    bytes_out: Patch<Cap>,
}

fn stored(caps: Quantities) -> Option<Json<Quantities>> {
    (!caps.is_empty()).then_some(Json(caps))
}

impl LinkBudget {
    fn given(self) -> impl Iterator<Item = (&'static str, Option<i64>)> {
        let each = [("tiles", self.tiles), (BYTES_OUT, self.bytes_out)];
        each.into_iter().filter_map(|(unit, cap)| Some((unit, cap.given()?.map(|cap| cap.0))))
    }

    pub(super) fn caps(self) -> Option<Json<Quantities>> {
        stored(self.given().filter_map(|(unit, cap)| Some((unit.into(), cap?))).collect())
    }

    /// An absent unit is kept, and null lifts its cap.
    pub fn raise(self, before: Option<Json<Quantities>>) -> Result<Option<Json<Quantities>>> {
        let mut caps = before.unwrap_or_default().0;
        for (unit, new) in self.given() {
            let mut cap = caps.remove(unit);
            super::raise(&format!("budget.{unit}"), &mut cap, new)?;
            caps.extend(cap.map(|cap| (unit.into(), cap)));
        }
        Ok(stored(caps))
    }
}
