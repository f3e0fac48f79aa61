const [SHORT, LONG, DOUBLE] = [3, 4, 12];
const ARRAYS = { [SHORT]: Uint16Array, [LONG]: Uint32Array, [DOUBLE]: Float64Array };

export const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="64" height="48"><circle r="40" fill="teal"/></svg>';

/** One band that rises from west to east: 16 bits, or 8 with a palette. It lies at 10° E, 50° N if `placed`. */
export function geoTiff({ placed = true, palette = false, side = 256 } = {}) {
  const column = (at) => ((at % side) * 256) / side;
  const samples = palette
    ? Uint8Array.from({ length: side * side }, (_, at) => column(at) >> 6)
    : Uint16Array.from({ length: side * side }, (_, at) => 1000 + column(at) * 10);
  const colors = Array.from({ length: 768 }, (_, at) => (at % 256 < 4 ? ((at * 97 + (at >> 8) * 70) % 256) * 257 : 0));
  const placement = [
    [33550, DOUBLE, [0.256 / side, 0.256 / side, 0]],
    [33922, DOUBLE, [0, 0, 0, 10, 50, 0]],
    [34735, SHORT, [1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326]],
  ];
  const tags = [
    [256, LONG, [side]],
    [257, LONG, [side]],
    [258, SHORT, [samples.BYTES_PER_ELEMENT * 8]],
    [259, SHORT, [1]],
    [262, SHORT, [palette ? 3 : 1]],
    [273, LONG, [8]],
    [277, SHORT, [1]],
    [278, LONG, [side]],
    [279, LONG, [samples.byteLength]],
    ...(palette ? [[320, SHORT, colors]] : []),
    ...(placed ? placement : []),
  ];
  const header = Buffer.from("II*\0\0\0\0\0");
  const parts = [header, Buffer.from(samples.buffer)];
  const end = () => parts.reduce((length, part) => length + part.length, 0);
  const directory = Buffer.alloc(2 + tags.length * 12 + 4);
  directory.writeUInt16LE(tags.length);
  tags.forEach(([tag, type, values], index) => {
    const [entry, bytes] = [directory.subarray(2 + index * 12), Buffer.from(ARRAYS[type].from(values).buffer)];
    entry.writeUInt16LE(tag);
    entry.writeUInt16LE(type, 2);
    entry.writeUInt32LE(values.length, 4);
    if (bytes.length <= 4) return bytes.copy(entry, 8);
    entry.writeUInt32LE(end(), 8);
    parts.push(bytes);
  });
  header.writeUInt32LE(end(), 4);
  return Buffer.concat([...parts, directory]);
}
