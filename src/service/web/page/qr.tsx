import type { VNode } from 'preact';

/** Draws the rows that `qrRows` of the server gives. */
export function Qr({ rows, label }: { rows: readonly string[]; label: string }): VNode {
  const runs = rows.flatMap((row, y) =>
    Array.from(row.matchAll(/1+/g), ({ index, 0: { length } }) => `M${index} ${y}h${length}v1h-${length}z`),
  );
  return (
    <svg class="qr" role="img" aria-label={label} viewBox={`0 0 ${rows.length} ${rows.length}`}>
      <path d={runs.join('')} />
    </svg>
  );
}
