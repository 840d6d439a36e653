// Draws the page's icon as PNG, which is the only format that a phone takes for its home screen.
import { crc32, deflateSync } from 'node:zlib';

/** The line takes this share of its size in the SVG, since a phone may cut the icon to a circle. */
const SCALE = 0.8;

function chunk(type, data) {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** The SVG is 32 units wide, and holds a filled square and one white path of horizontal and vertical steps. */
export function pngOf(svg, size) {
  const background = Buffer.from(/fill="#(\w{6})"/.exec(svg)[1], 'hex');
  const radius = Number(/stroke-width="([\d.]+)"/.exec(svg)[1]) / 2;
  const [, startX, startY, steps] = /d="M(\d+) (\d+)(.*?)"/.exec(svg);
  let [x, y] = [Number(startX), Number(startY)];
  const lines = [...steps.matchAll(/([hv])(-?\d+)/g)].map(([, axis, length]) => {
    const [fromX, fromY] = [x, y];
    if (axis === 'h') x += Number(length);
    else y += Number(length);
    return {
      left: Math.min(fromX, x),
      right: Math.max(fromX, x),
      top: Math.min(fromY, y),
      bottom: Math.max(fromY, y),
    };
  });

  // A row is its filter byte, and for each pixel one of 256 shades between the background and white.
  const unit = 32 / size / SCALE;
  const rows = Buffer.alloc((size + 1) * size);
  for (let at = 0; at < size * size; at++) {
    const [row, column] = [Math.floor(at / size), at % size];
    const [px, py] = [16 + (column + 0.5 - size / 2) * unit, 16 + (row + 0.5 - size / 2) * unit];
    let nearest = Infinity;
    for (const { left, right, top, bottom } of lines)
      nearest = Math.min(
        nearest,
        Math.max(left - px, 0, px - right) ** 2 + Math.max(top - py, 0, py - bottom) ** 2,
      );
    rows[at + row + 1] = 255 * Math.max(0, Math.min(1, 0.5 + (radius - Math.sqrt(nearest)) / unit));
  }
  const palette = Buffer.alloc(256 * 3).map(
    (_, at) => background[at % 3] + ((255 - background[at % 3]) * Math.floor(at / 3)) / 255,
  );
  const header = Buffer.from([0, 0, size >> 8, size & 255, 0, 0, size >> 8, size & 255, 8, 3, 0, 0, 0]);
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    chunk('IHDR', header),
    chunk('PLTE', palette),
    chunk('IDAT', deflateSync(rows)),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}
