import { KnxError } from '../common/errors';
import { show } from '../common/text';
import type { Connection } from '../connection';
import { checkKeys, invalidOption } from '../connection/checks';
import type { WriteOptions } from '../connection/connection';
import { resolveDpt, type DatapointType, type DptId } from '../dpt';
import type { ApciName } from '../frames/apdu';
import { Datapoint } from './datapoint';
import type { KnxValue, WriteResult } from './types';

/** Where one function of a device is commanded and reported. Each is a group address or a name. */
export interface Addresses {
  /** Takes the commands. Without `status_ga`, it also gives the state. */
  ga?: string;
  /** Gives the state. Of several, the first is read and the others are only listened to. */
  status_ga?: string | readonly string[];
  /** Where the function allows several types. By default that of the address book, else the usual one. */
  dpt?: DptId;
}

/** A string is short for `{ ga }`. */
export type AddressOption = string | Addresses;

/** A telegram that was checked and can be sent. */
export type Step = () => Promise<WriteResult>;

export interface ChannelSpec {
  /** The option that gives its addresses. */
  readonly name: string;
  /** The types that it can have, the usual one first. Without any, the user or the book must name one. */
  readonly types: readonly string[];
  /** Other main types that can be served as the usual one. */
  readonly alike?: readonly number[];
  /** False for an address that carries only commands, where an answer might be taken for one. */
  readonly readable?: boolean;
  readonly timeZone?: string;
}

/** The failures of writes, which the connection has logged already. */
export const logged = new WeakSet<KnxError>();

function checkAddress(name: string, value: unknown): string {
  if (typeof value === 'number' || (typeof value === 'string' && value !== '')) return value as string;
  throw invalidOption(name, value, 'a group address or a name');
}

/** One function of a device: the Datapoint that takes its commands, and those that report its state. */
export class Channel<Value> {
  readonly spec: ChannelSpec;
  readonly control: Datapoint<DptId> | undefined;
  readonly status: Datapoint<DptId> | undefined;
  /** The one whose value is the state. */
  readonly source: Datapoint<DptId>;
  readonly datapoints: readonly Datapoint<DptId>[];
  value: Value | null = null;
  onChange: (() => void) | undefined;
  /** A command was on the bus, ours or another's. */
  onCommand: ((value: Value) => void) | undefined;
  /** The state was on the bus, changed or not. */
  onReport: ((value: Value | null, evt: ApciName) => void) | undefined;
  readonly #dpt: DptId | undefined;
  #commanded = false;
  #pending = 0;
  /** Counts the commands that do not depend on the state. */
  #absolutes = 0;

  constructor(spec: ChannelSpec, option: AddressOption) {
    const { name, types, timeZone } = spec;
    const addresses = typeof option === 'object' ? option : { ga: option };
    checkKeys(`the addresses of ${name}`, addresses, ['ga', 'status_ga', 'dpt']);
    const { ga, status_ga = [], dpt } = addresses;
    this.spec = spec;
    this.#dpt = dpt === undefined ? undefined : this.#fitting(dpt);
    if (dpt !== undefined && this.#dpt === undefined)
      throw invalidOption(`dpt of ${name}`, dpt, types.join(' or '));

    const make = (address: unknown): Datapoint<DptId> =>
      new Datapoint({ ga: checkAddress(name, address), dpt: this.#dpt ?? types[0], timeZone });
    this.control = ga === undefined ? undefined : make(ga);
    const [status, ...others] = [status_ga]
      .flat()
      .map((address) => (this.control && address === ga ? this.control : make(address)));
    const source = status ?? this.control;
    if (!source) throw invalidOption(name, option, 'given a ga or a status_ga');
    this.status = status;
    this.source = source;
    this.datapoints = [...new Set([this.control ?? source, source, ...others])];

    source.onChange = (value) => {
      this.value = value as Value | null;
      this.onChange?.();
    };
    for (const datapoint of this.datapoints) {
      const reports = datapoint === source || others.includes(datapoint);
      datapoint.onBus = (value, evt) => this.#heard(datapoint, reports, value, evt);
    }
  }

  get type(): DatapointType {
    return resolveDpt(this.source.dptid);
  }

  /** Whether the state comes from the actuator, and not from the commands. */
  get hasStatus(): boolean {
    return this.source !== this.control;
  }

  /** Whether a command is on its way. */
  get busy(): boolean {
    return this.#pending > 0;
  }

  /** The state, or the last command if the actuator has not reported since. */
  get expected(): Value | null {
    const commanded = this.#commanded || this.busy;
    return commanded ? (this.control?.current_value as Value | null) : this.value;
  }

  /** Looks up the addresses and chooses the type, which may throw. What it returns binds, and does not. */
  plan(conn: Connection): () => void {
    const found = this.datapoints.map((datapoint) => ({ datapoint, ...conn.lookUp(datapoint.options.ga) }));
    const chosen = this.#dpt ?? this.#listed(found) ?? this.spec.types[0];
    if (chosen === undefined)
      throw new KnxError('DPT_REQUIRED', `no type is known for ${show(this.source.options.ga)}; pass dpt`);
    resolveDpt(chosen);
    return () => {
      for (const { datapoint, address } of found) datapoint.attach(conn, address, chosen);
    };
  }

  /** Checks a command, and returns how to send it. */
  prepare(value: unknown, options?: WriteOptions): Step {
    const { control } = this;
    if (!control) throw missing(this.spec.name === 'ga' ? 'ga' : `${this.spec.name}, with a ga`);
    control.sample(value);
    return () => {
      this.#pending++;
      if (options?.resend !== false) this.#absolutes++;
      const written = control.write(value as KnxValue, options);
      const over = (): number => this.#pending--;
      written.then(over, (error: KnxError) => {
        over();
        logged.add(error);
      });
      return written;
    };
  }

  /** The state, fresh from the bus. */
  read(): Promise<Value> {
    return this.source.read({ background: false }) as Promise<Value>;
  }

  /** Reads the state for a toggle, which must not undo a command that was given after it. */
  async readToToggle(): Promise<void> {
    const before = this.#absolutes;
    await this.read();
    if (this.#absolutes !== before)
      throw new KnxError('ABORTED', 'a later command took the place of the toggle');
  }

  /** The one type that the address book gives the addresses. A main type alone counts last. */
  #listed(found: readonly { address: string; dpt: string | null | undefined }[]): DptId | undefined {
    const typed = found.flatMap(({ address, dpt }) =>
      dpt ? { address, dpt, bare: !dpt.includes('.') } : [],
    );
    let chosen: DptId | undefined;
    for (const { address, dpt, bare } of typed.sort((a, b) => Number(a.bare) - Number(b.bare))) {
      if (chosen !== undefined && bare && resolveDpt(chosen).main === Number(dpt)) continue;
      const fitting = this.#fitting(dpt);
      if (fitting === undefined || (chosen !== undefined && chosen !== fitting)) {
        throw new KnxError(
          'INVALID_OPTION',
          `${this.spec.name} needs DPT ${chosen ?? this.spec.types.join(' or ')}, ` +
            `but the address book has ${dpt} for ${address}`,
        );
      }
      chosen = fitting;
    }
    return chosen;
  }

  #heard(datapoint: Datapoint<DptId>, reports: boolean, value: KnxValue, evt: ApciName): void {
    const command = datapoint === this.control && evt === 'GroupValue_Write';
    if (command || reports) this.#commanded = !reports;
    if (command && value !== null) this.onCommand?.(value as Value);
    if (!reports) return;
    this.onReport?.(value as Value | null, evt);
    if (datapoint !== this.source) this.source.update(value);
  }

  /** The listed type that stands for `id`. A main type stands for its subtypes, and those of DPT 1 differ only in words. */
  #fitting(id: DptId): DptId | undefined {
    const { types, alike } = this.spec;
    if (types.length === 0) return id;
    const type = resolveDpt(id);
    if (alike?.includes(type.main)) return types[0];
    const loose = ({ id: name, main }: DatapointType): boolean => main === 1 || name === `${main}`;
    return types.find((listed) => {
      const candidate = resolveDpt(listed);
      return candidate === type || (candidate.main === type.main && (loose(type) || loose(candidate)));
    });
  }
}

/** `prepare` for a channel that the device may not have. */
export function prepare(
  channel: Pick<Channel<unknown>, 'prepare'> | undefined,
  option: string,
  value: unknown,
  options?: WriteOptions,
): Step {
  if (!channel) throw missing(option);
  return channel.prepare(value, options);
}

export function missing(option: string): KnxError {
  return new KnxError('INVALID_ARGUMENT', `this command needs the option ${option}`);
}
