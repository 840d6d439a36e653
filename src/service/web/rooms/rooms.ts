import { randomUUID } from 'node:crypto';
import type { CommandOptions, CommandOutcome, ControlClient, Member, Sweep } from '../../../building/control';
import { changesOf } from '../../../building/control/values';
import { printable, show } from '../../../common/text';
import { wait } from '../../../common/wait';
import { HttpError } from '../../http/messages';
import type { Role } from '../../http/roles';
import { httpErrorOf, succeeded } from '../failures';
import type { PageOptions } from '../options';
import type {
  ActionReply,
  CommandReply,
  DeviceInfo,
  DeviceState,
  RoomAction,
  RoomsUpdate,
  Series,
  SweepProgress,
} from '../protocol';
import type { Live, Source } from '../source';
import { Graphs } from './graphs';
import { infoOf, inWords, measureOf, valuesOf, withoutAddresses } from './info';
import { needsQuestion } from './question';

export const ROOM_ACTIONS: readonly RoomAction[] = ['lightsOff', 'blindsUp', 'blindsDown'];

/** Milliseconds after which a request is told that its command still runs. A browser would not wait for a blind. */
const LONGEST_REQUEST = 12_000;

interface Entry {
  readonly member: Member;
  readonly info: DeviceInfo;
  /** The revision of its last change. */
  changedAt: number;
  /** A telegram did not fit. It shows until the next change. */
  misfit?: string | undefined;
  /** A command failed after its request was answered. It shows until the next command, since a cover that was not stopped goes on changing. */
  failure?: string | undefined;
  event?: DeviceState['event'];
}

interface Asker {
  readonly role: Role;
  readonly click: CommandOptions;
  /** The person was asked, and has said yes. */
  readonly confirmed: boolean;
}

/** A doubtful device is the owner's to settle. */
const isShown = (entry: Entry | undefined, role: Role): entry is Entry =>
  entry !== undefined && (role === 'owner' || entry.info.sure);

const resultOf = ({ result }: Exclude<CommandOutcome, { error: string }>): CommandReply['result'] =>
  result === 'unchanged' ? 'unneeded' : result;

/** What `work` gives, or nothing if it takes too long for a request. */
const soon = <T>(work: Promise<T>): Promise<T | undefined> =>
  wait<T>({ timeout: LONGEST_REQUEST, unref: true }, ({ resolve }) => void work.then(resolve));

/** The devices of the Rooms view, for one `Control`. If that only listens, their statuses are read when a page asks. */
export class Rooms {
  readonly #source: Source;
  readonly #control: Live['control'];
  readonly #client: ControlClient;
  readonly #entries: ReadonlyMap<string, Entry>;
  readonly #graphs: Graphs;
  readonly #run = randomUUID();
  #sweep: Sweep | undefined;
  #revision = 0;
  #unread: boolean;

  constructor(source: Source, { control, client }: Live, { recordings }: PageOptions) {
    const { connection } = control;
    // A clock has nothing to show or to set.
    const members = control.members.filter(({ description }) => description.kind !== 'Clock');
    this.#source = source;
    this.#control = control;
    this.#client = client;
    this.#unread = control.listening;
    this.#entries = new Map(
      members.map((member) => [member.device.id, { member, info: infoOf(member), changedAt: 0 }]),
    );
    const measures = members.flatMap((member) => measureOf(member) ?? []);
    this.#graphs = new Graphs(connection, source.history, measures, recordings);
    client.watch({
      change: ({ device }) => this.#touch(device.id),
      restored: ({ device }) => this.#touch(device.id),
      event: (member, type, value) => this.#happened(member, type, value),
      misfit: ({ device }, { message }) => this.#touch(device.id, message),
      reachable: (reachable) => reachable || (this.#unread = true),
    });
  }

  /** What changed after `cursor`; everything, if it is not one of ours. */
  since(cursor: string, role: Role): RoomsUpdate {
    const epoch = `${this.#run}.${role}.`;
    const given = cursor.startsWith(epoch) ? Number(cursor.slice(epoch.length)) : NaN;
    const usable = Number.isInteger(given) && given <= this.#revision;
    const entries = [...this.#entries.values()].filter((entry) => isShown(entry, role));
    const changed = usable ? entries.filter(({ changedAt }) => changedAt > given) : entries;
    const owner = role === 'owner';
    const link = this.#source.link();
    return {
      cursor: epoch + this.#revision,
      now: Date.now(),
      link: owner ? link : { up: link.up, busConnected: link.busConnected, mode: link.mode, gateway: '' },
      readOnly: this.#control.readOnly,
      failing: this.#source.failing().map(({ name, problem }) => (owner ? { name, problem } : { name })),
      devices: usable ? undefined : entries.map(({ info }) => (owner ? info : withoutAddresses(info))),
      actions: usable ? undefined : this.#actions(),
      states: changed.map((entry) => [entry.info.id, this.#stateOf(entry)]),
      unread: this.#unread,
      sweep: this.#sweep?.progress,
    };
  }

  /** Starts to read the statuses, unless that is under way. */
  read(): SweepProgress {
    if (!this.#sweep?.running) this.#sweep = this.#client.sweep();
    this.#unread = false;
    return this.#sweep.progress;
  }

  series(id: string, role: Role): Promise<Series> {
    const measure = measureOf(this.#entry(id, role).member);
    if (measure) return this.#graphs.series(measure);
    throw new HttpError(404, 'NOT_FOUND', `${show(id)} measures nothing`);
  }

  async command(id: string, changes: object, { role, click, confirmed }: Asker): Promise<CommandReply> {
    // The owner's mistakes are the control's to name and to log.
    const entry = role === 'owner' ? this.#entries.get(id) : this.#entry(id, role);
    // The page asks. This is for one that has not yet heard that the device is guarded.
    if (entry && !confirmed && needsQuestion(entry.member.guarded, changes))
      throw new HttpError(409, 'NEEDS_CONFIRMATION', `${show(entry.info.name)} moves only after a question`);
    this.#forgetProblems(id);
    // A value of any type may come as a person has typed it.
    const translate = ({ description }: Member): object =>
      'value' in changes ? changesOf(description, changes, this.#source.options.timeZone) : changes;
    const done = this.#client.set(id, translate, click);
    const outcome = await soon(done);
    if (outcome) return { result: resultOf(succeeded(outcome)) };
    void done.then((late) => this.#tellLate(id, late));
    return { result: 'running' };
  }

  /** Acts on the lights or the blinds of a room. */
  async act(room: string, action: RoomAction, role: Role, click: CommandOptions): Promise<ActionReply> {
    const path = [...this.#entries.values()].find(({ info }) => info.room === room)?.member.device.room;
    if (!path) throw new HttpError(404, 'NOT_FOUND', `there is no room ${show(room)}`);
    const { members, leftOut: others } = this.#control.group(path, action);
    // Nobody expects the garage door to go with the blinds, so that needs no word.
    const leftOut = others
      .map(({ id }) => this.#entries.get(id))
      .flatMap((entry) => (isShown(entry, role) && !entry.member.guarded ? entry.info.id : []));
    for (const { device } of members) this.#forgetProblems(device.id);
    const done = this.#client.setGroup(path, action, click);
    const group = await soon(done);
    if (!group) {
      void done.then(
        (late) => 'outcomes' in late && late.outcomes.forEach((each) => this.#tellLate(each.id, each)),
      );
      return { outcomes: [], leftOut };
    }
    const outcomes = succeeded(group).outcomes.map((outcome): ActionReply['outcomes'][number] => {
      if (!('error' in outcome)) return [outcome.id, { result: resultOf(outcome) }];
      const { code, message } = httpErrorOf(outcome);
      return [outcome.id, { code, message }];
    });
    return { outcomes, leftOut };
  }

  close(): void {
    this.#graphs.close();
  }

  #entry(id: string, role: Role): Entry {
    const entry = this.#entries.get(id);
    if (isShown(entry, role)) return entry;
    throw new HttpError(404, 'NOT_FOUND', `no device has the id ${show(id)}`);
  }

  #actions(): RoomsUpdate['actions'] {
    const paths = new Set(this.#control.members.flatMap(({ device }) => device.room ?? []));
    const idsOf = (path: string, action: RoomAction): [RoomAction, string[]][] => {
      const ids = this.#control.group(path, action).members.map(({ device }) => device.id);
      return ids.length > 0 ? [[action, ids]] : [];
    };
    return [...paths].map((path) => [
      printable(path),
      Object.fromEntries(ROOM_ACTIONS.flatMap((action) => idsOf(path, action))),
    ]);
  }

  /** Being overtaken by a later command is no fault. */
  #tellLate(id: string, outcome: CommandOutcome): void {
    const entry = this.#entries.get(id);
    if (!entry || !('error' in outcome) || outcome.error === 'ABORTED') return;
    entry.failure = printable(outcome.message);
    this.#touch(id);
  }

  #forgetProblems(id: string): void {
    const entry = this.#entries.get(id);
    if (!entry?.failure && !entry?.misfit) return;
    entry.failure = undefined;
    this.#touch(id);
  }

  #happened({ device, momentary }: Member, type: string, value: unknown): void {
    if (!momentary || type === 'release') return;
    const entry = this.#entries.get(device.id)!;
    const dpt = entry.info.parts[0]?.dpt;
    const text = type === 'value' && dpt ? inWords(dpt, value, this.#source.options.timeZone) : undefined;
    entry.event = { time: Date.now(), text };
    this.#touch(device.id);
  }

  #touch(id: string, misfit?: string): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    entry.changedAt = ++this.#revision;
    entry.misfit = misfit && printable(misfit);
  }

  #stateOf({ member, info, misfit, failure, event }: Entry): DeviceState {
    return {
      ...valuesOf(member, info, this.#source.options.timeZone),
      restored: member.restored,
      problem: failure ?? misfit,
      event,
    };
  }
}
