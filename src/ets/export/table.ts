import type { Collector } from '../collector';
import { notEts } from '../errors';
import { readCsv, warnOfTwoLevels } from './csv';
import { esfFit, isOfEsf, readEsf } from './esf';
import { findLayout, fit } from './layout';
import { readRows, unwrapRows } from './rows';

const SEPARATORS = ['\t', ';', ',', '|'];
const SAMPLE_CHARACTERS = 64 * 1024;
const SAMPLE_ROWS = 300;
// A first cell that holds a separator and then a quoted cell.
const WRAPPED = /^"[^"\n]*[\t;,]""/m;

interface Format {
  readonly separator: string;
  readonly esf: boolean;
  readonly score: number;
  /** Set if each row was put into one cell: the separator between those cells. */
  readonly outer?: string;
}

function formatsOf(sample: string): Format[] {
  return SEPARATORS.filter((separator) => sample.includes(separator)).flatMap((separator) => {
    const rows = readRows(sample, separator, SAMPLE_ROWS);
    const layout = rows.some(isOfEsf) ? undefined : findLayout(rows);
    return [
      { separator, esf: true, score: esfFit(rows) * 1.01 },
      // A header alone is an export without addresses.
      { separator, esf: false, score: layout ? fit(rows, layout) + (layout.header ? 0.5 : 0) : 0 },
    ];
  });
}

/** The separator and the format that explain most of the first rows. */
function formatOf(text: string): Format | undefined {
  const start = Math.max(0, text.search(/[^\s,;]/));
  const sample = text.slice(text.lastIndexOf('\n', start) + 1, start + SAMPLE_CHARACTERS);
  const formats = formatsOf(sample).filter(({ score }) => score > 0);
  if (sample.includes('"') && (formats.length === 0 || WRAPPED.test(sample))) {
    for (const outer of [';', ',', '\t']) {
      const inside = formatsOf(unwrapRows(sample, outer, SAMPLE_ROWS));
      formats.push(...inside.filter(({ score }) => score > 0).map((format) => ({ ...format, outer })));
    }
  }
  return formats.sort((a, b) => b.score - a.score)[0];
}

/** Reads a CSV or ESF export. */
export function readTable(text: string, collector: Collector): void {
  const format = formatOf(text);
  if (!format) throw notEts('no group addresses were found in it');
  const { separator, outer, esf } = format;
  const rows = readRows(outer === undefined ? text : unwrapRows(text, outer), separator);
  const layout = esf ? undefined : findLayout(rows.slice(0, SAMPLE_ROWS));
  if (layout) readCsv(rows, layout, separator, collector);
  else readEsf(rows, collector);
  if (collector.size > 0) return;
  const reason = collector.firstBadRow;
  if (reason) throw notEts(`none of its rows is a group address (${reason})`);
  if (layout) warnOfTwoLevels(rows, layout, collector);
}
