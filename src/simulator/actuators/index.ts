import { KnxError } from '../../common/errors';
import { ANYTHING, between, isObject, OBJECT, rule, TEXT } from '../../common/options';
import { show } from '../../common/text';
import { checkChanges } from '../../devices/arguments';
import type { AddressDescription, DeviceDescription } from '../../devices/description';
import { describeDevice } from '../../devices/kinds';
import { addressName } from '../../devices/naming';
import type { Rows } from '../../devices/table';
import { parseGroupAddress, parseIndividualAddress } from '../../frames/address';
import { check } from '../check';
import type { Context } from '../context';
import type { Directory } from '../directory';
import type { Values } from '../values';
import { Board, type Behaviour } from './board';
import { cover } from './cover';
import { door } from './door';
import { light } from './light';
import { fan, output } from './output';
import { holding, scene } from './plain';
import { checkQuirks } from './quirks';
import { thermostat } from './thermostat';
import type { ActuatorOptions, ActuatorState, VirtualActuator } from './types';

const RULES = {
  kind: ANYTHING,
  options: OBJECT,
  name: TEXT,
  source: TEXT,
  state: OBJECT,
  speed: between(0.001, 1000),
  quirks: OBJECT,
  effects: rule(
    'an object of changes by name',
    (value) => isObject(value) && Object.values(value).every(isObject),
  ),
};

const DEFAULT_SOURCE = '1.1.101';
const FAIR_WEATHER = { temperature: 12, humidity: 60, pressure: 101_300, windSpeed: 3, brightness: 10_240 };

/** The names and the range that an actuator's addresses get in the address book. */
export interface Labels {
  readonly names: Readonly<Record<string, string>>;
  readonly range: string | undefined;
  /** What the actuator is also found by. */
  readonly aliases?: readonly string[];
}

interface Entry {
  readonly actuator: VirtualActuator;
  readonly board: Board;
  readonly aliases: readonly string[];
  power(on: boolean): void;
}

/** What `operate` takes, as rows for the devices' own checker. */
function rowsOf({ parts }: DeviceDescription, { controls }: Behaviour): Rows {
  const known = Object.keys(controls).filter(
    (name) => name === 'stop' || parts.some((part) => part.name === name),
  );
  const value = (name: string): Rows[string]['value'] => {
    const part = parts.find((each) => each.name === name);
    return part?.dpt ? 'dpt' : part;
  };
  return Object.fromEntries(known.map((name) => [name, { effect: 'absolute', value: value(name) }]));
}

/** The virtual actuators of one simulator. */
export class Actuators {
  readonly #context: Context;
  readonly #values: Values;
  readonly #directory: Directory;
  readonly #entries = new Set<Entry>();
  #closed = false;

  constructor(context: Context, values: Values, directory: Directory) {
    this.#context = context;
    this.#values = values;
    this.#directory = directory;
  }

  get all(): VirtualActuator[] {
    return [...this.#entries].map(({ actuator }) => actuator);
  }

  find(name: string): VirtualActuator {
    const found = [...this.#entries].filter(
      ({ actuator, aliases }) => actuator.name === name || aliases.includes(name),
    );
    if (found.length === 1) return found[0]!.actuator;
    if (found.length === 0) throw new KnxError('UNKNOWN_NAME', `no actuator is named ${show(name)}`);
    throw new KnxError('AMBIGUOUS_NAME', `${found.length} actuators are named ${show(name)}`);
  }

  add(given: ActuatorOptions, labels?: Labels): VirtualActuator {
    if (this.#closed) throw new KnxError('CLOSED', 'the simulator is closed');
    const {
      options = {},
      source = DEFAULT_SOURCE,
      speed = 1,
    } = check.options(given, RULES, 'actuator option');
    const description = describeDevice(given.kind, options, this.#directory);
    const name = given.name ?? description.name;
    // The program serves these addresses itself.
    const served = given.kind === 'Clock' || given.kind === 'ExposedValue';
    const addresses = served ? [] : description.addresses;
    const quirkable = [...new Set(description.addresses.map(({ option }) => option))];
    const { report } = this.#context;
    const board = new Board({
      values: this.#values,
      options,
      source: parseIndividualAddress(source),
      speed,
      report,
    });
    board.quirks = checkQuirks(given.quirks ?? {}, quirkable);
    try {
      for (const each of addresses) this.#connect(board, each, name, labels);
      const behaviour = this.#behaviourOf(given, description, board);
      const rows = rowsOf(description, behaviour);
      const operate = (changes: ActuatorState): void => {
        for (const [key, value] of Object.entries(checkChanges(changes, rows)))
          behaviour.controls[key]!(value as never);
      };
      if (given.state && Object.keys(given.state).length > 0) operate(given.state);
      behaviour.report();
      board.starting = false;
      return this.#enter(board, behaviour, labels?.aliases ?? [], {
        kind: given.kind,
        name,
        operate,
        setQuirks: (quirks) => void (board.quirks = checkQuirks(quirks, quirkable)),
      });
    } catch (error) {
      board.close();
      throw error;
    }
  }

  /** The bus has lost its power, or has it again. */
  power(on: boolean): void {
    for (const entry of this.#entries) entry.power(on);
  }

  close(): void {
    this.#closed = true;
    for (const { board } of this.#entries) board.stop();
  }

  #connect(board: Board, given: AddressDescription, name: string, labels: Labels | undefined): void {
    const { address, dpt } = given;
    const destination = parseGroupAddress(address);
    board.connect(destination, given);
    const listed = this.#directory.get(destination);
    if (listed?.dpt) return;
    const label = labels?.names[address] ?? listed?.name ?? addressName(name, given);
    const ranges = listed || labels?.range === undefined ? undefined : [labels.range];
    this.#directory.add(destination, dpt!, label, ranges);
  }

  #behaviourOf(
    { kind, effects = {} }: ActuatorOptions,
    { parts }: DeviceDescription,
    board: Board,
  ): Behaviour {
    switch (kind) {
      case 'BinarySwitch':
        return output(board);
      case 'Dimmer':
        return output(board, 'brightness');
      case 'Light':
        return light(board);
      case 'Fan':
        return fan(board);
      case 'Cover':
        return cover(board);
      case 'Thermostat':
        return thermostat(board);
      case 'Door':
        return door(board);
      case 'Scene':
        return scene(board, effects, (name) => this.find(name));
      case 'Weather':
        return holding(board, Object.fromEntries(parts.map(({ name }) => [name, name])), FAIR_WEATHER);
      default:
        return holding(board, { [parts[0]!.name]: 'ga' }, { on: false, locked: false });
    }
  }

  #enter(
    board: Board,
    behaviour: Behaviour,
    aliases: readonly string[],
    head: Pick<VirtualActuator, 'kind' | 'name' | 'operate' | 'setQuirks'>,
  ): VirtualActuator {
    let stopBooting: (() => void) | undefined;
    const power = (on: boolean): void => {
      const { bootTime = 0 } = board.quirks;
      stopBooting?.();
      board.deaf = !on || bootTime > 0;
      if (!on) behaviour.halt?.();
      else if (board.deaf) stopBooting = board.after(bootTime, () => (board.deaf = false));
    };
    const actuator: VirtualActuator = {
      ...head,
      get state() {
        return behaviour.state;
      },
      operate: (changes) => {
        if (!this.#entries.has(entry))
          throw new KnxError('DISPOSED', `the actuator ${show(head.name)} was removed`);
        head.operate(changes);
      },
      restart: () => {
        power(false);
        power(!this.#context.faults.now.busOutage);
      },
      remove: () => {
        if (this.#entries.delete(entry)) board.close();
      },
    };
    const entry = { actuator, board, aliases, power };
    this.#entries.add(entry);
    power(!this.#context.faults.now.busOutage);
    return actuator;
  }
}
