import { plural, printable } from '../../common/text';

/** The kinds of finding, in the order of the report. */
const KINDS = [
  'missingDevice',
  'unexpectedDevice',
  'otherManufacturer',
  'otherApplication',
  'notLoaded',
  'notRunning',
  'programmingMode',
  'unansweredStatus',
  'severalAnswers',
  'wrongValue',
  'unknownSender',
  'unknownAddress',
  'repeats',
  'busLoad',
] as const;

const WIDTH = 80;

export interface Finding {
  readonly kind: (typeof KINDS)[number];
  /** An individual address or a group address; `null` for the bus as a whole. */
  readonly address: string | null;
  readonly name: string | null;
  readonly problem: string;
  /** What to do about it. */
  readonly advice: string;
}

export interface Summary {
  readonly devices: number;
  readonly devicesAnswering: number;
  readonly linesScanned: readonly string[];
  readonly statusAddresses: number;
  readonly statusAddressesAnswered: number;
  readonly telegrams: number;
  readonly repeats: number;
  /** Percent, while the check itself sent nothing. `null` if it did not listen. */
  readonly busLoad: { readonly mean: number; readonly peak: number } | null;
}

export interface Report {
  readonly findings: readonly Finding[];
  /** What could not be checked, and what is worth knowing without being a fault. */
  readonly notes: readonly string[];
  readonly summary: Summary;
}

/** What the parts of the check add to. */
export interface Collected {
  readonly findings: Finding[];
  readonly notes: string[];
}

export function inOrder(findings: readonly Finding[]): Finding[] {
  return findings.toSorted(
    (a, b) =>
      KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
      (a.address ?? '').localeCompare(b.address ?? '', 'en', { numeric: true }),
  );
}

function paragraph(text: string, first = '', rest = first): string {
  const lines = [first];
  for (const word of printable(text).split(' ')) {
    const line = lines.pop()!;
    const empty = line === first || line === rest;
    if (!empty && line.length + 1 + word.length > WIDTH) lines.push(line, rest + word);
    else lines.push(empty ? line + word : `${line} ${word}`);
  }
  return `${lines.join('\n')}\n`;
}

export function reportText({ findings, notes, summary }: Report): string {
  const { devices, devicesAnswering, statusAddresses, statusAddressesAnswered, busLoad } = summary;
  const load = busLoad
    ? ` The bus load was ${busLoad.mean} %, and ${busLoad.peak} % in the busiest second.`
    : '';
  return [
    ...findings.map(({ address, name, problem, advice }) => {
      const subject = address === null ? 'The bus' : name ? `${address} (${name})` : address;
      return paragraph(`${subject} ${problem}`) + paragraph(advice, '  To do: ', '  ');
    }),
    notes.map((note) => paragraph(note, 'Note: ', '  ')).join(''),
    paragraph(
      `${devicesAnswering} of ${plural(devices, 'device')} and ${statusAddressesAnswered} of ${plural(statusAddresses, 'status address', 'status addresses')} answered.${load}`,
    ) + `${findings.length === 0 ? 'No findings' : plural(findings.length, 'finding')}.\n`,
  ]
    .filter(Boolean)
    .join('\n');
}
