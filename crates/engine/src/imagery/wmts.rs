//! WMTS 1.0.0 capabilities, in the RESTful form: one layer, whose tiles are those of a TileJSON.

use postern_kernel::Raw;

use super::tilejson::TileJson;

pub const WMTS_MEDIA_TYPES: &[&str] = &["application/xml"];
/// Under a service's root, as the standard has it. QGIS and Esri's clients know capabilities by this name.
pub(super) const CAPABILITIES_PATH: &str = "/1.0.0/WMTSCapabilities.xml";

/// Of Web Mercator's square, in metres.
const HALF_SIDE: f64 = 20_037_508.342_789_244;
const MERCATOR_LIMIT: f64 = 85.051_128_779_806_6;
/// Of zoom 0, at the standard's 0.28 mm a pixel.
const SCALE_DENOMINATOR: f64 = 2.0 * HALF_SIDE / 256.0 / 0.000_28;

/// What XML cannot hold at all becomes a space.
pub(super) fn escaped(text: &str) -> String {
    let text = text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn tile_matrix(zoom: u8) -> String {
    let tiles = 1u32 << zoom;
    let scale = SCALE_DENOMINATOR / f64::from(tiles);
    format!(
        "      <TileMatrix><ows:Identifier>{zoom}</ows:Identifier><ScaleDenominator>{scale}</ScaleDenominator>\
         <TopLeftCorner>-{HALF_SIDE} {HALF_SIDE}</TopLeftCorner><TileWidth>256</TileWidth><TileHeight>256</TileHeight>\
         <MatrixWidth>{tiles}</MatrixWidth><MatrixHeight>{tiles}</MatrixHeight></TileMatrix>\n"
    )
}

impl TileJson {
    pub fn wmts_capabilities(&self) -> Raw {
        let title = escaped(&self.name);
        let own_url = escaped(&self.wmts);
        let template = own_url.replace(CAPABILITIES_PATH, "/{TileMatrix}/{TileCol}/{TileRow}.png");
        // Clients put it into their own lists of options.
        let identifier: String =
            self.name.chars().take(64).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
        let [west, east] = [0, 2].map(|edge| self.bounds[edge]);
        let [south, north] = [1, 3].map(|edge| self.bounds[edge].clamp(-MERCATOR_LIMIT, MERCATOR_LIMIT));
        let matrices: String = (0..=self.maxzoom).map(tile_matrix).collect();
        let xml = format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<Capabilities xmlns="http://www.opengis.net/wmts/1.0" xmlns:ows="http://www.opengis.net/ows/1.1"
    xmlns:xlink="http://www.w3.org/1999/xlink" version="1.0.0">
  <ows:ServiceIdentification>
    <ows:Title>{title}</ows:Title>
    <ows:ServiceType>OGC WMTS</ows:ServiceType>
    <ows:ServiceTypeVersion>1.0.0</ows:ServiceTypeVersion>
  </ows:ServiceIdentification>
  <Contents>
    <Layer>
      <ows:Title>{title}</ows:Title>
      <ows:WGS84BoundingBox>
        <ows:LowerCorner>{west} {south}</ows:LowerCorner>
        <ows:UpperCorner>{east} {north}</ows:UpperCorner>
      </ows:WGS84BoundingBox>
      <ows:Identifier>{identifier}</ows:Identifier>
      <Style isDefault="true"><ows:Identifier>default</ows:Identifier></Style>
      <Format>image/png</Format>
      <TileMatrixSetLink><TileMatrixSet>WebMercatorQuad</TileMatrixSet></TileMatrixSetLink>
      <ResourceURL format="image/png" resourceType="tile" template="{template}"/>
    </Layer>
    <TileMatrixSet>
      <ows:Identifier>WebMercatorQuad</ows:Identifier>
      <ows:SupportedCRS>urn:ogc:def:crs:EPSG::3857</ows:SupportedCRS>
      <WellKnownScaleSet>urn:ogc:def:wkss:OGC:1.0:GoogleMapsCompatible</WellKnownScaleSet>
{matrices}    </TileMatrixSet>
  </Contents>
  <ServiceMetadataURL xlink:href="{own_url}"/>
</Capabilities>
"#
        );
        Raw::new(WMTS_MEDIA_TYPES[0], xml)
    }
}
