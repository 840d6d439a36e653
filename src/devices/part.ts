import { KnxError } from '../common/errors';
import { atOption, BOOLEAN, check, loose, placed, rule, type OptionPath } from '../common/options';
import { show } from '../common/text';
import type { Connection } from '../connection';
import { CALLER_LOGS, type ReadOptions, type WriteOptions } from '../connection/connection';
import { resolveDpt, type DatapointType, type DptId } from '../dpt';
import { isEvent, onlyGivesOrders } from '../dpt/traits';
import { wrongOption, missing } from './arguments';
import type { Step } from './call';
import { inverted, shortened } from './codings';
import type { AddressDescription } from './description';
import { Expectation } from './expectation';
import { GroupValue, type Heard } from './group-value';
import { Refresher } from './refresher';
import { ADDRESS_KEYS, type AddressKey, type Wiring } from './table';
import { fittingType, listedType, type Listed } from './type-choice';
import type { Addresses, DeviceOptions } from './types';

/** A value that was on one of a part's addresses. Without a status address, a command is also a report. */
export interface PartTelegram extends Pick<Heard, 'source' | 'local' | 'at' | 'outdated'> {
  readonly value: unknown;
  readonly command: boolean;
  readonly report: boolean;
  /** It is a write, and not the response to a read. */
  readonly spontaneous: boolean;
  /** It came on an address that is only listened to. */
  readonly central: boolean;
}

/** What a building, or whoever runs it, forbids a device beyond its options. */
export interface Restrictions {
  /** Every command rejects with what this gives. The device still listens and reads. */
  readonly veto?: (() => KnxError) | undefined;
  /** It never reads an address that takes commands, whatever its `autoread`. */
  readonly statusOnly?: boolean;
  /** It reads only when it is told to, and its values do not age. Its description still lists its `reads`. */
  readonly quiet?: boolean;
}

/** What a part needs of its device. */
export interface Owner {
  readonly settings: DeviceOptions & { readonly timeZone?: string };
  heard(name: string, telegram: PartTelegram): void;
  changed(): void;
  misfit(error: KnxError, value: GroupValue): boolean;
}

const ADDRESS = rule<string>(
  'a group address or a name',
  (value) => typeof value === 'number' || (typeof value === 'string' && value !== ''),
);

/** The keys that the address option of a part takes. */
export function keysOf({ top, types, invertible }: Wiring): readonly AddressKey[] {
  const takesInvert = invertible || types.some((type) => resolveDpt(type).main === 1);
  return top ?? ADDRESS_KEYS.filter((key) => key !== 'invert' || takesInvert);
}

/** One function of a device: the group value that takes its commands, and those that report its state. */
export class Part<Value = unknown> {
  readonly name: string;
  readonly control: GroupValue | undefined;
  /** The group value that holds the state: the first status address, or else the command address. */
  readonly source: GroupValue;
  readonly all: readonly GroupValue[];
  readonly #wiring: Wiring;
  readonly #owner: Owner;
  readonly #option: string;
  readonly #central: readonly GroupValue[];
  /** Where the options give the part, and each of its addresses. */
  readonly #path: OptionPath;
  readonly #paths = new Map<GroupValue, OptionPath>();
  readonly #expectation = new Expectation<Value>();
  #dpt: DptId | undefined;
  #listedDpt: string | undefined;
  #statedDpt: string | undefined;
  #invert = false;
  #restrictions: Restrictions = {};
  #refresher: Refresher | undefined;

  /** Gives `undefined` if the options have no address for the part. Throws if they are wrong. */
  static from(name: string, wiring: Wiring, options: object, owner: Owner): Part | undefined {
    const given = options as Readonly<Record<string, unknown>>;
    const { top, option = name } = wiring;
    if (top) {
      const set = top.filter((key) => given[key] !== undefined && key.endsWith('ga'));
      const addresses = Object.fromEntries(top.map((key) => [key, given[key]]));
      return set.length > 0 ? new Part(name, wiring, addresses, owner) : undefined;
    }
    const addresses = given[option];
    if (addresses === undefined) return undefined;
    if (typeof addresses !== 'object') return new Part(name, wiring, addresses as string, owner);
    atOption([option], () => check.keys(addresses, keysOf(wiring), 'key', option));
    return new Part(name, wiring, addresses as Addresses, owner);
  }

  private constructor(name: string, wiring: Wiring, given: Addresses | string, owner: Owner) {
    const addresses = typeof given === 'object' ? given : { ga: given };
    this.name = name;
    this.#wiring = wiring;
    this.#owner = owner;
    this.#option = wiring.top ? 'ga' : (wiring.option ?? name);
    this.#path = wiring.top ? [] : [this.#option];
    atOption(this.#path, () => this.#takeType(addresses));
    const make = (key: 'ga' | 'status_ga' | 'listen_ga', address: string): GroupValue => {
      const listed = addresses[key];
      const inner = Array.isArray(listed) ? [key, listed.indexOf(address)] : [key];
      return this.#make(address, typeof given === 'object' ? [...this.#path, ...inner] : this.#path);
    };

    const onlyReported = wiring.flow === 'report' && addresses.status_ga === undefined;
    const { ga, status_ga = [] } = onlyReported ? { ga: undefined, status_ga: addresses.ga } : addresses;
    const control = (this.control = ga === undefined ? undefined : make('ga', ga));
    const statuses = [status_ga]
      .flat()
      .map((each) => (control && each === ga ? control : make(onlyReported ? 'ga' : 'status_ga', each)));
    const source = statuses[0] ?? control;
    if (!source) throw wrongOption(this.#option, addresses, 'given a ga or a status_ga', this.#path);
    this.source = source;
    const own = [ga, ...[status_ga].flat()];
    const central = [...new Set([addresses.listen_ga ?? []].flat())].filter((each) => !own.includes(each));
    this.#central = central.map((each) => make('listen_ga', each));
    this.all = [...new Set([control ?? source, source, ...statuses, ...this.#central])];

    for (const value of this.all) {
      const reports = value === source || statuses.includes(value);
      value.observe({
        heard: (telegram) => this.#heard(value, reports, telegram),
        shown: value === source ? () => owner.changed() : undefined,
        misfit: (error) => owner.misfit(error, value),
      });
    }
  }

  get value(): Value | null {
    return this.source.shown.value as Value | null;
  }

  /** The state, or the last command while the actuator's reports have not caught up with it. */
  get expected(): Value | null {
    return this.#expectation.value ?? this.value;
  }

  /** Whether the reports have yet to catch up with the commands. */
  get waiting(): boolean {
    return this.#expectation.waiting;
  }

  /** Unknown until it is bound, where the type has to come from the address book. */
  get type(): DatapointType | undefined {
    const known = this.source.address !== undefined || (this.#dpt ?? this.#wiring.types[0]) !== undefined;
    return known ? this.source.type : undefined;
  }

  /** Whether the state comes from the actuator, and not from the commands. */
  get hasStatus(): boolean {
    return this.source !== this.control;
  }

  get inverted(): boolean {
    return this.#invert;
  }

  /** The type that the address book gives the source, or the subtype that the options give a one-bit part. */
  get listedDpt(): string | undefined {
    return this.#statedDpt ?? this.#listedDpt;
  }

  /** Whether it may have any type, and its commands are events. */
  get takesEvents(): boolean {
    const { flow, types, alwaysState } = this.#wiring;
    return (
      (flow === 'both' || flow === 'served') && !alwaysState && types.length === 0 && isEvent(this.type?.id)
    );
  }

  /** Whether all that it shows are events. */
  get momentary(): boolean {
    const { flow, momentary } = this.#wiring;
    if (this.takesEvents) return !this.control || !this.hasStatus;
    return flow === 'report' && (momentary === true || isEvent(this.#sourceDpt));
  }

  /** Whether the source may be read when a caller asks for it. */
  get readable(): boolean {
    const { flow, momentary } = this.#wiring;
    if (flow === 'command' || flow === 'served' || momentary) return false;
    // An actuator may take the answer for a new call of the scene.
    if (this.momentary && (this.takesEvents || this.#restrictions.statusOnly)) return false;
    return this.hasStatus || !(this.#restrictions.statusOnly || this.#owner.settings.autoread === 'status');
  }

  /** Whether the source is to be read once connected. */
  get autoread(): boolean {
    return this.#harmless && this.#owner.settings.autoread !== false;
  }

  /** Only where the device may read the source by itself. */
  get refresher(): Refresher | undefined {
    return this.#mayRefresh ? this.#refresher : undefined;
  }

  /** Whether a command is on its way. */
  get busy(): boolean {
    return this.control?.busy ?? false;
  }

  get addresses(): AddressDescription[] {
    return this.all.map((value) => ({
      address: value.address ?? String(value.ga),
      option: this.#option,
      role: this.#central.includes(value) ? 'listen' : this.#takesCommands(value) ? 'command' : 'status',
      dpt: (this.#wiring.keepsSubtype && this.listedDpt) || (this.type?.id ?? null),
    }));
  }

  /** Looks up each address. What is thrown gets the path of its option. */
  lookUp<Found>(lookUp: (ga: string) => Found): { value: GroupValue; path: OptionPath; found: Found }[] {
    return this.all.map((value) => {
      const path = this.#paths.get(value)!;
      return { value, path, found: atOption(path, () => lookUp(value.ga)) };
    });
  }

  /** Looks up the addresses and chooses the type, which may throw. What it returns binds them, and does not. */
  locate(lookUp: (ga: string) => Listed): (conn?: Connection) => void {
    const found = this.lookUp(lookUp).map(({ found: listed, ...rest }) => ({ ...rest, ...listed }));
    const chosen = this.#dpt ?? listedType(this.#wiring, this.#called, found) ?? this.#wiring.types[0];
    if (chosen === undefined)
      throw placed(
        new KnxError('DPT_REQUIRED', `no type is known for ${show(this.source.ga)}; pass dpt`),
        this.#paths.get(this.source)!,
      );
    atOption(this.#path, () => this.#checkType(resolveDpt(chosen)));
    return (conn) => {
      this.#listedDpt = found.find(({ value }) => value === this.source)?.dpt ?? undefined;
      for (const { value, address } of found) value.attach(address, chosen, conn);
      if (conn) this.#refresher ??= this.#makeRefresher();
    };
  }

  /** Only before it is bound. */
  restrict(restrictions: Restrictions): void {
    this.#restrictions = restrictions;
    for (const value of this.all) value.veto = restrictions.veto;
  }

  /** Checks a command, and returns how to send it. */
  prepare(value: unknown, options?: WriteOptions): Step {
    const { control } = this;
    if (!control) throw missing(this.#option === 'ga' ? 'ga' : `${this.#option}, with a ga`);
    const carried = control.sample(value).value as Value;
    return (limits) => {
      const sending = { ...limits, ...options, [CALLER_LOGS]: true };
      const written = control.write(value, sending);
      this.#expectation.ask(carried, written);
      return written;
    };
  }

  /** For a value that we serve. */
  onRead(answer: () => void): void {
    this.source.observe({
      heard: ({ service, repeat }) => service === 'GroupValue_Read' && !repeat && answer(),
    });
  }

  /** The state, fresh from the bus: for a command that depends on it, or in the background for the device itself. */
  async read(options?: ReadOptions): Promise<Value> {
    if (options?.background ? this.#mayRefresh : this.readable)
      return this.source.read({ background: false, ...options }) as Promise<Value>;
    const message = `the state of ${this.source.address} is unknown, and autoread: 'status' forbids to read it`;
    throw new KnxError('NO_VALUE', message);
  }

  /** One-bit parts keep their own type, so there the address book says more. */
  get #sourceDpt(): string | undefined {
    if (this.#statedDpt) return this.#statedDpt;
    return this.#dpt === undefined && this.#listedDpt ? this.#listedDpt : this.type?.id;
  }

  /** Whether a read of the source cannot act as an order. Beside a command address, a status is one by any type. */
  get #harmless(): boolean {
    return (
      this.readable && ((this.control !== undefined && this.hasStatus) || !onlyGivesOrders(this.#sourceDpt))
    );
  }

  get #mayRefresh(): boolean {
    return this.#harmless && !this.#restrictions.quiet;
  }

  get #called(): string {
    return this.#wiring.called ?? this.#option;
  }

  #takesCommands(value: GroupValue): boolean {
    return value === this.control && this.#wiring.flow !== 'served';
  }

  #takeType({ dpt, invert }: Addresses): void {
    const wiring = this.#wiring;
    this.#invert = check.option('invert', invert, loose(BOOLEAN)) ?? wiring.invert ?? false;
    if (dpt === undefined) return;
    this.#dpt = atOption(['dpt'], () => fittingType(wiring, dpt));
    if (this.#dpt === undefined)
      throw wrongOption(`dpt of ${this.#called}`, dpt, wiring.types.join(' or '), ['dpt']);
    this.#checkType(atOption(['dpt'], () => resolveDpt(this.#dpt)));
    if (wiring.keepsSubtype) this.#statedDpt = resolveDpt(dpt).id;
  }

  #checkType(type: DatapointType): void {
    const { main, id } = type;
    this.#wiring.check?.(type);
    if (this.#invert && main !== 1 && main !== 5)
      throw new KnxError('INVALID_OPTION', `${this.#called} cannot be inverted as DPT ${id}`, {
        details: { path: ['invert'] },
      });
  }

  #make(address: unknown, path: OptionPath): GroupValue {
    const { types, coding } = this.#wiring;
    const value = new GroupValue({
      ga: atOption(path, () =>
        check.argument(`the option ${this.#option}`, address, ADDRESS, 'INVALID_OPTION'),
      ),
      dpt: this.#dpt ?? types[0] ?? '1.001',
      timeZone: this.#owner.settings.timeZone,
      strict: this.#owner.settings.strict,
      coding: (type) => shortened(type, this.#invert ? inverted(type, coding?.(type)) : coding?.(type)),
    });
    this.#paths.set(value, path);
    return value;
  }

  #makeRefresher(): Refresher | undefined {
    const { maxAge } = this.#owner.settings;
    if (!this.#mayRefresh) return undefined;
    return new Refresher(
      this.source,
      maxAge === undefined ? undefined : { maxAge, expired: () => this.#forget() },
    );
  }

  #forget(): void {
    if (this.value === null) return;
    const nothing = { value: null, source: 0, local: false, at: performance.now(), outdated: false };
    this.#tell({ ...nothing, command: false, report: true, spontaneous: false, central: false });
    this.source.update(null);
  }

  #heard(from: GroupValue, reports: boolean, telegram: Heard): void {
    const { value, service, source, local, at, outdated } = telegram;
    const spontaneous = service === 'GroupValue_Write';
    const central = this.#central.includes(from);
    const command = spontaneous && value !== null && (central || from === this.control);
    const report = reports || (command && !this.hasStatus);
    if (value === undefined || telegram.repeat || !(command || report)) return;
    if (report && !outdated && from !== this.source) this.source.update(value);
    this.#tell({ value, source, local, at, outdated, command, report, spontaneous, central });
  }

  #tell(telegram: PartTelegram): void {
    if (telegram.command && !telegram.outdated)
      this.#expectation.commanded(telegram.value as Value, telegram.at);
    if (telegram.report && !telegram.outdated)
      this.#expectation.reported(telegram.value as Value | null, telegram.spontaneous);
    this.#owner.heard(this.name, telegram);
  }
}
