import type { Collector } from '../collector';
import { notEts } from '../errors';
import { readCsv } from './csv';
import { esfFit, isOfEsf, readEsf } from './esf';
import { findLayout, fit } from './layout';
import { readRows } from './rows';

const SEPARATORS = ['\t', ';', ',', '|'];
const SAMPLE_CHARACTERS = 64 * 1024;
const SAMPLE_ROWS = 300;

/** Reads a CSV or ESF export, with the separator and the format that explain most of its first rows. */
export function readTable(text: string, collector: Collector): void {
  const start = Math.max(0, text.search(/[^\s,;]/));
  const sample = text.slice(text.lastIndexOf('\n', start) + 1, start + SAMPLE_CHARACTERS);
  const [best] = SEPARATORS.filter((separator) => sample.includes(separator))
    .flatMap((separator) => {
      const rows = readRows(sample, separator, SAMPLE_ROWS);
      const layout = rows.some(isOfEsf) ? undefined : findLayout(rows);
      return [
        { separator, esf: true, score: esfFit(rows) * 1.01 },
        // A header alone is an export without addresses.
        { separator, esf: false, score: layout ? fit(rows, layout) + (layout.header ? 0.5 : 0) : 0 },
      ];
    })
    .sort((a, b) => b.score - a.score);
  if (!best?.score) throw notEts('no group addresses were found in it');

  const rows = readRows(text, best.separator);
  const layout = best.esf ? undefined : findLayout(rows.slice(0, SAMPLE_ROWS));
  if (layout) readCsv(rows, layout, collector);
  else readEsf(rows, collector);
  const reason = collector.firstBadRow;
  if (collector.size === 0 && reason) throw notEts(`none of its rows is a group address (${reason})`);
}
