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

/** What does not work as it should, because of a finding. */
export interface Affected {
  /** The group addresses that a device is linked to. */
  readonly addresses: readonly { readonly address: string; readonly name: string }[];
  /** The devices of a building file. */
  readonly devices: readonly { readonly id: string; readonly name: string; readonly room: string | null }[];
}

export interface Finding {
  readonly kind: (typeof KINDS)[number];
  /** An individual address or a group address; `null` for the bus as a whole. */
  readonly address: string | null;
  readonly name: string | null;
  readonly problem: string;
  /** What to do about it. */
  readonly advice: string;
  /** For a device that has failed, and for a status that nobody answers. */
  readonly affected?: Affected;
}

export interface Summary {
  readonly devices: number;
  readonly devicesAnswering: number;
  readonly linesScanned: readonly string[];
  readonly statusAddresses: number;
  readonly statusAddressesAnswered: number;
  readonly telegrams: number;
  readonly repeats: number;
  /** Percent, without the check's own questions and their answers. `null` if it did not listen. */
  readonly busLoad: { readonly mean: number; readonly peak: number } | null;
}

export interface Report {
  readonly findings: readonly Finding[];
  /** What could not be checked, and what is worth knowing without being a fault. */
  readonly notes: readonly string[];
  readonly summary: Summary;
  /** `false` if the check was interrupted. The summary then counts only what has its result. */
  readonly complete: boolean;
}

export function inOrder(findings: readonly Finding[]): Finding[] {
  return findings.toSorted(
    (a, b) =>
      KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
      (a.address ?? '').localeCompare(b.address ?? '', 'en', { numeric: true }),
  );
}
