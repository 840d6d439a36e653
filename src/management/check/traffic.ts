import { messageOf } from '../../common/errors';
import { plural } from '../../common/text';
import type { Arrival } from '../../core/port';
import type { DatapointType } from '../../dpt';
import { knownType } from '../../dpt/traits';
import { formatGroupAddress, formatIndividualAddress } from '../../frames/address';
import { isGroupService, isSecureApdu, SHORT_BITS } from '../../frames/apdu';
import { isGroupTelegram } from '../../frames/cemi';
import type { AddressDirectory } from '../../frames/directory';
import { BROADCAST } from '../../frames/tpci';
import type { ProjectDevices } from '../project-devices';
import type { Finding } from './report';

/** A few repeats happen on every bus. */
const FEWEST_REPEATS = 3;
const REPEAT_SHARE = 0.02;
/** Per group address. More would not change the advice. */
const MOST_SOURCES = 8;

/** What was heard on one group address. */
interface Heard {
  readonly sources: Set<number>;
  readonly responders: Set<number>;
  repeats: number;
  misfit?: { readonly source: number; readonly reason: string };
}

function misfitOf(type: DatapointType, data: Buffer, short: boolean): string | undefined {
  const size = (bits: number): string => (bits % 8 === 0 ? plural(bits / 8, 'byte') : plural(bits, 'bit'));
  if (short !== type.bits <= SHORT_BITS)
    return `DPT ${type.id} has ${size(type.bits)}, and the value has ${short ? 'at most 6 bits' : size(data.length * 8)}`;
  if (short && data.readUInt8(0) >> type.bits !== 0)
    return `DPT ${type.id} has ${size(type.bits)}, and the value is ${data[0]}`;
  try {
    type.decode(data);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

const addresses = (sources: Iterable<number>): string[] => [...sources].map(formatIndividualAddress);

/** Keeps what the group telegrams of others show. It holds one entry at most for each address. */
export class Traffic {
  telegrams = 0;
  repeats = 0;
  readonly #book: AddressDirectory;
  readonly #groups = new Map<number, Heard>();
  /** Each sender, with the first group address that it used. */
  readonly #senders = new Map<number, number>();
  /** Group addresses whose telegrams we have no key for. */
  readonly #encrypted = new Set<number>();

  constructor(book: AddressDirectory) {
    this.#book = book;
  }

  hear({ frame, apdu, local }: Arrival): void {
    const { source, destination, tpdu } = frame;
    if (local || !isGroupTelegram(frame) || destination === BROADCAST) return;
    this.telegrams++;
    let heard = this.#groups.get(destination);
    if (!heard)
      this.#groups.set(destination, (heard = { sources: new Set(), responders: new Set(), repeats: 0 }));
    if (!this.#senders.has(source)) this.#senders.set(source, destination);
    if (heard.sources.size < MOST_SOURCES) heard.sources.add(source);
    if (frame.repeated) {
      this.repeats++;
      heard.repeats++;
    }
    if (isSecureApdu(tpdu)) this.#encrypted.add(destination);
    if (!apdu || !isGroupService(apdu.service) || apdu.service === 'GroupValue_Read') return;
    if (apdu.service === 'GroupValue_Response' && heard.responders.size < MOST_SOURCES)
      heard.responders.add(source);
    const type = knownType(this.#book.get(destination)?.dpt);
    const reason = type && !heard.misfit ? misfitOf(type, apdu.data, tpdu.length === 2) : undefined;
    if (reason) heard.misfit = { source, reason };
  }

  isEncrypted(address: number): boolean {
    return this.#encrypted.has(address);
  }

  /** What is wrong with addresses and senders, by what was heard so far. See `notes` for `clients`. */
  findings(project: ProjectDevices, clients: ReadonlySet<string> | undefined): Finding[] {
    const findings: Finding[] = [];
    const labels = (sources: Iterable<number>): string =>
      addresses(sources)
        .map((address) => project.label(address))
        .join(', ');
    for (const [number, { sources, responders, misfit }] of this.#groups) {
      const entry = this.#book.get(number);
      const subject = { address: this.#format(number), name: entry?.name ?? null };
      if (!entry) {
        findings.push({
          ...subject,
          kind: 'unknownAddress',
          problem: `is used by ${labels(sources)}, but the project does not have this group address.`,
          advice:
            'Make sure that this is the latest project. If it is, download the sender with ETS, or correct the program that sends it.',
        });
      }
      if (responders.size > 1) {
        findings.push({
          ...subject,
          kind: 'severalAnswers',
          problem: `is answered by ${labels(responders)}, so a reader gets whichever value comes first.`,
          advice: 'In ETS, keep the Read flag only on the object that knows the true value.',
        });
      }
      if (misfit) {
        findings.push({
          ...subject,
          kind: 'wrongValue',
          problem: `got a value from ${labels([misfit.source])} that does not fit its type: ${misfit.reason}.`,
          advice:
            'Correct the datapoint type in the project, or link the sender to an address of its own type.',
        });
      }
    }
    for (const [address, first] of this.#strangers(project)) {
      if (!clients || clients.has(address)) continue;
      findings.push({
        kind: 'unknownSender',
        address,
        name: null,
        problem: `sent telegrams, first to ${this.#format(first)}, but the project has no device there.`,
        advice: `Watch it with "knxwire monitor". If it is a visualisation or another program, add a placeholder device for it to the project.`,
      });
    }
    return findings;
  }

  /** `clients` are the gateway's own addresses, which no project lists as devices. Until they are known, no sender is blamed. */
  notes(project: ProjectDevices, clients: ReadonlySet<string> | undefined): string[] {
    const notes = this.#strangers(project)
      .filter(([address]) => clients?.has(address))
      .map(([address]) => `${address} sent telegrams. It is the gateway, or another program that uses it.`);
    if (this.repeats >= FEWEST_REPEATS && this.repeats === this.telegrams)
      notes.push('The gateway marks every telegram as a repeat, so real repeats cannot be told.');
    return notes;
  }

  /** Only the whole check tells the share of repeats, so this is for its end. */
  repeatFindings(): Finding[] {
    const few = this.repeats < FEWEST_REPEATS || this.repeats < this.telegrams * REPEAT_SHARE;
    if (few || this.repeats === this.telegrams) return [];
    const worst = [...this.#groups]
      .filter(([, { repeats }]) => repeats > 0)
      .sort(([, a], [, b]) => b.repeats - a.repeats)
      .slice(0, 5)
      .map(([number, { repeats }]) => `${this.#format(number)} (${repeats})`);
    return [
      {
        kind: 'repeats',
        address: null,
        name: null,
        problem: `repeated ${this.repeats} of ${this.telegrams} telegrams, most of all those to ${worst.join(', ')}.`,
        advice:
          'A telegram is repeated when no device acknowledges it. Link a receiver to these addresses, or let the coupler acknowledge them. If they have receivers, check the wiring and the power supply.',
      },
    ];
  }

  /** The senders that the project lacks. An export knows no devices, so there every sender would be one. */
  #strangers(project: ProjectDevices): (readonly [address: string, firstGroup: number])[] {
    if (project.all.length === 0) return [];
    return [...this.#senders]
      .map(([source, first]) => [formatIndividualAddress(source), first] as const)
      .filter(([address]) => !project.get(address));
  }

  #format(address: number): string {
    return formatGroupAddress(address, this.#book.style);
  }
}
