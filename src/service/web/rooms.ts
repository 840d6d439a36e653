import { randomUUID } from 'node:crypto';
import type { CommandOutcome, Control, ControlClient, Member, Sweep } from '../../building/control';
import { printable } from '../../common/text';
import { wait } from '../../common/wait';
import { resolveDpt } from '../../dpt';
import { succeeded } from './failures';
import type { CommandReply, DeviceInfo, DeviceState, RoomsUpdate, SweepProgress } from './protocol';

/** Milliseconds after which a request is told that its command still runs. A browser would not wait for a blind. */
const LONGEST_REQUEST = 12_000;

interface Entry {
  readonly member: Member;
  readonly info: DeviceInfo;
  /** The revision of its last change. */
  changedAt: number;
  problem?: string | undefined;
}

function infoOf({ device, description, wording }: Member): DeviceInfo {
  const { id, name, room, sure, why } = device;
  return {
    ...description,
    parts: description.parts.map((part) => (wording ? { ...part, dpt: wording } : part)),
    id,
    name: printable(name),
    room: room && printable(room),
    sure,
    why: printable(why),
  };
}

/** The devices of the Rooms view. Their statuses are read only when a page that shows them asks. */
export class Rooms {
  readonly #client: ControlClient;
  readonly #entries: ReadonlyMap<string, Entry>;
  readonly #timeZone: string | undefined;
  readonly #run = randomUUID();
  #sweep: Sweep | undefined;
  #revision = 0;
  #unread = true;

  constructor({ members, connection }: Control, client: ControlClient) {
    this.#client = client;
    this.#timeZone = connection.options.timeZone;
    this.#entries = new Map(
      members.map((member) => [member.device.id, { member, info: infoOf(member), changedAt: 0 }]),
    );
    client.watch({
      change: ({ device }) => this.#touch(device.id),
      misfit: ({ device }, { message }) => this.#touch(device.id, message),
      reachable: () => (this.#unread = true),
    });
  }

  /** What changed after `cursor`; everything, if it is not one of ours. */
  since(cursor: string): RoomsUpdate {
    const epoch = `${this.#run}.`;
    const given = cursor.startsWith(epoch) ? Number(cursor.slice(epoch.length)) : NaN;
    const usable = Number.isInteger(given) && given <= this.#revision;
    const entries = [...this.#entries.values()];
    const changed = usable ? entries.filter(({ changedAt }) => changedAt > given) : entries;
    return {
      cursor: epoch + this.#revision,
      devices: usable ? undefined : entries.map(({ info }) => info),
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

  async command(id: string, changes: object, age: number): Promise<CommandReply> {
    if (this.#entries.get(id)?.problem) this.#touch(id);
    const done = this.#client.set(id, () => changes, { age });
    const outcome = await wait<CommandOutcome>(
      { timeout: LONGEST_REQUEST, unref: true },
      ({ resolve }) => void done.then(resolve),
    );
    if (outcome) {
      const { result } = succeeded(outcome);
      return { result: result === 'unchanged' ? 'unneeded' : result };
    }
    // Being overtaken by a later command is no fault.
    void done.then((late) => 'error' in late && late.error !== 'ABORTED' && this.#touch(id, late.message));
    return { result: 'running' };
  }

  #touch(id: string, problem?: string): void {
    const entry = this.#entries.get(id)!;
    entry.changedAt = ++this.#revision;
    entry.problem = problem && printable(problem);
  }

  #stateOf({ member, info, problem }: Entry): DeviceState {
    const values = { ...member.device.values };
    const texts: DeviceState['texts'] = {};
    for (const { name, dpt } of info.parts) {
      const value = values[name];
      if (dpt === undefined || value === null) continue;
      texts[name] = printable(resolveDpt(dpt).format(value, { timeZone: this.#timeZone }));
      // JSON has no form for some values, such as 64-bit numbers.
      if (typeof value !== 'boolean' && typeof value !== 'number') values[name] = texts[name];
    }
    return { values, texts, problem };
  }
}
