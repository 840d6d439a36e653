import { planBuilding } from '../../building';
import { KnxError } from '../../common/errors';
import { plural } from '../../common/text';
import { sleep } from '../../common/wait';
import type { Port } from '../../core/port';
import { describeDevice } from '../../devices/kinds';
import { onlyGivesOrders } from '../../dpt/traits';
import type { AddressBook, CommunicationObject } from '../../ets';
import type { ProjectDevices } from '../project-devices';
import { isMissing, type Verdict } from './devices';
import { type Collected } from './report';
import type { Traffic } from './traffic';

/** A read and its answer take twisted pair 40 ms. */
const SPACING = 100;
const TIMEOUT = 2000;

/** What installers and manufacturers call a state, in the languages that most projects have. */
const STATE_WORDS = /(?<!\p{L})(status|state|feedback|rückmeldung|état|statut|stato|estado)(?!\p{L})/iu;

interface Link {
  readonly device: string;
  readonly flags: NonNullable<CommunicationObject['flags']>;
  /** Whether this is the object's sending address. */
  readonly sends: boolean;
  readonly functionText: string;
}

export interface Status {
  readonly number: number;
  readonly links: readonly Link[];
}

/** For an object whose product data the project lacks: it may be the sender, and it may act on an answer. */
const UNKNOWN_FLAGS = {
  communication: true,
  read: false,
  write: true,
  transmit: true,
  update: true,
  readOnInit: false,
};

function linksOf(book: AddressBook, project: ProjectDevices): Map<number, Link[]> {
  const links = new Map<number, Link[]>();
  for (const { address: device, objects } of project.all) {
    for (const { flags: known, groupAddresses, functionText } of objects) {
      const flags = known ?? UNKNOWN_FLAGS;
      if (!flags.communication) continue;
      groupAddresses.forEach((address, index) => {
        const number = book.resolve(address);
        links.set(number, [
          ...(links.get(number) ?? []),
          { device, flags, functionText, sends: index === 0 },
        ]);
      });
    }
  }
  return links;
}

/**
 * The addresses that report a state, and are harmless to read. Many devices take the answer to a read as they take a
 * write, so reading a command address could move a blind.
 */
export function statusAddresses(book: AddressBook, project: ProjectDevices): Status[] {
  const planned = new Map<number, boolean>();
  const commands = new Set<number>();
  for (const { kind, options, sure } of planBuilding(book).devices) {
    // Such a sensor is a button, whose last press means nothing now.
    const isButton = 'resetAfter' in options;
    for (const { address, role } of describeDevice(kind, options, book).addresses) {
      if (role === 'status' && !isButton) planned.set(book.resolve(address), sure && kind !== 'BinarySensor');
      else commands.add(book.resolve(address));
    }
  }
  const links = linksOf(book, project);
  return book.addresses.flatMap(({ address, name, dpt }) => {
    const number = book.resolve(address);
    const its = links.get(number) ?? [];
    if (commands.has(number) || onlyGivesOrders(dpt)) return [];
    // An address that the project links to no device is a spare, or belongs to a program.
    if (its.length === 0 && links.size > 0) return [];
    const reporter = its.find(({ sends, flags }) => sends && flags.read && flags.transmit && !flags.write);
    // A push button may have these flags too. So the address must be called a state, or nobody may act on the answer.
    const isState = dpt === '1.011' || STATE_WORDS.test(`${name} ${reporter?.functionText}`);
    const harmless = isState || !its.some(({ flags }) => flags.update && flags.write);
    return planned.get(number) || (reporter && harmless) ? [{ number, links: its }] : [];
  });
}

/** Reads each address, a second time if it is silent, and gives those that stay silent. */
export async function readStatuses(
  port: Port,
  statuses: readonly Status[],
  signal: AbortSignal,
  progress: (done: number) => void,
): Promise<Status[]> {
  let done = 0;
  let silent = [...statuses];
  for (const last of [false, true]) {
    const reads: Promise<Status | KnxError | undefined>[] = [];
    for (const status of silent) {
      const read = port.read(status.number, { timeout: TIMEOUT, background: true, signal }).then(
        () => undefined,
        (error: KnxError) =>
          error.code === 'READ_TIMEOUT' || error.code === 'NOT_CONFIRMED' ? status : error,
      );
      reads.push(read.then((result) => ((!result || last) && progress(++done), result)));
      await sleep(SPACING, { signal });
    }
    const results = await Promise.all(reads);
    const failure = results.find((result) => result instanceof KnxError);
    if (failure) throw failure;
    silent = results.filter((result): result is Status => result !== undefined);
  }
  // A second device may still be about to answer the last read.
  if (statuses.length > 0) await sleep(TIMEOUT / 4, { signal });
  return silent;
}

interface Circumstances {
  readonly book: AddressBook;
  readonly project: ProjectDevices;
  readonly verdicts: ReadonlyMap<string, Verdict>;
  readonly traffic: Traffic;
}

export function judgeStatuses(
  silent: readonly Status[],
  { book, project, verdicts, traffic }: Circumstances,
  { findings, notes }: Collected,
): void {
  // A device with a finding of its own explains its silent addresses. They would only bury that finding.
  const broken = new Set(
    findings.filter(({ kind }) => kind !== 'programmingMode').map(({ address }) => address),
  );
  const isBroken = (device: string): boolean => broken.has(device) || isMissing(verdicts.get(device));
  let explained = 0;
  let secured = 0;
  for (const { number, links } of silent) {
    const senders = links.filter(({ sends, flags }) => sends && (flags.read || flags.transmit));
    const readable = senders.filter(({ flags }) => flags.read);
    const expected = (readable.length > 0 ? readable : senders).map(({ device }) => device);
    if (readable.length > 0 ? expected.every(isBroken) : expected.some(isBroken)) {
      explained++;
    } else if (traffic.isEncrypted(number) || readable.some(({ device }) => project.get(device)?.secure)) {
      secured++;
    } else {
      const { address, name } = book.get(number)!;
      const who = [...new Set(expected)].map((device) => project.label(device)).join(' or ');
      findings.push({
        kind: 'unansweredStatus',
        address,
        name,
        problem: 'answers no read, so a program does not know its value until it next changes.',
        advice:
          readable.length > 0
            ? `The project says that ${who} answers. Download its group addresses with ETS, and the filter tables of the couplers on the way.`
            : `In ETS, set the Read flag on the object${who ? ` of ${who}` : ''} that sends this value, and download the device.`,
      });
    }
  }
  const addresses = (number: number): string => plural(number, 'status address', 'status addresses');
  if (explained > 0)
    notes.push(`The devices named above account for ${addresses(explained)} without an answer.`);
  if (secured > 0)
    notes.push(
      `${addresses(secured)} of secure devices gave no answer that could be read. Data Secure needs the project's keyring, with --keyring.`,
    );
}
