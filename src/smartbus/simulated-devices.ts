import { whole } from '../common/options';
import { EVERYONE, formatAddress } from './address';
import { check } from './errors';
import type { Frame } from './frame';
import type { InputOf, KnownOpcode } from './opcodes';
import { encode } from './payload';

/** A dimmer with six channels. It takes a new level at once, whatever the ramp time. */
export interface SimulatedDimmer {
  readonly address: string;
  /** In percent; channel 1 comes first. */
  readonly levels: readonly number[];
  /** Changes a level as a wall panel would, and reports it to the bus. */
  set(channel: number, level: number): void;
}

export interface SensorState {
  /** Degrees Celsius, from -20 to 127. Most opcodes carry it rounded. */
  temperature: number;
  brightness: number;
  movement: boolean;
  sonic: boolean;
  dryContacts: readonly [boolean, boolean];
}

/** A 12-in-1 sensor. */
export interface SimulatedSensor {
  readonly address: string;
  readonly state: Readonly<SensorState>;
  /** Changes some readings, and reports all of them to the bus. */
  set(changes: Partial<SensorState>): void;
}

abstract class Module {
  readonly address: string;
  readonly #emit: (frame: Frame) => void;
  protected abstract readonly type: number;

  constructor(
    readonly wire: number,
    emit: (frame: Frame) => void,
  ) {
    this.address = formatAddress(wire);
    this.#emit = emit;
  }

  /** Acts on a frame that is meant for this module and holds its opcode's fields. */
  abstract receive(frame: Frame): void;

  protected send<Code extends KnownOpcode>(target: number, code: Code, data: InputOf<Code>): void {
    this.#emit({ sender: this.wire, senderType: this.type, code, target, payload: encode(code, data) });
  }
}

export class Dimmer extends Module implements SimulatedDimmer {
  protected readonly type = 0x0258;
  readonly levels = [0, 0, 0, 0, 0, 0];

  set(channel: number, level: number): void {
    check.argument('channel', channel, whole(1, this.levels.length), 'VALUE_OUT_OF_RANGE');
    this.#control(channel, check.argument('level', level, whole(0, 100), 'VALUE_OUT_OF_RANGE'));
  }

  receive({ sender, code, payload }: Frame): void {
    if (code === 0x0031) {
      this.#control(payload[0]!, payload[1]!);
    } else if (code === 0x0033 || code === 0x0038) {
      this.send(sender, code === 0x0033 ? 0x0034 : 0x0039, {
        channels: this.levels.map((level) => ({ level })),
      });
    }
  }

  #control(channel: number, level: number): void {
    const success = channel >= 1 && channel <= this.levels.length && level <= 100;
    if (success) this.levels[channel - 1] = level;
    this.send(EVERYONE, 0x0032, { channel, success, level: this.levels[channel - 1] ?? 0 });
  }
}

function readings({ temperature, dryContacts, ...rest }: SensorState): InputOf<0x1647> {
  return {
    ...rest,
    temperature: typeof temperature === 'number' ? Math.round(temperature) : temperature,
    dryContacts: Array.isArray(dryContacts) ? dryContacts.map((status) => ({ status })) : [],
  };
}

export class Sensor extends Module implements SimulatedSensor {
  protected readonly type = 0x0134;
  state: SensorState = {
    temperature: 21,
    brightness: 300,
    movement: false,
    sonic: false,
    dryContacts: [false, false],
  };

  set(changes: Partial<SensorState>): void {
    check.keys(changes, Object.keys(this.state));
    const state = structuredClone({ ...this.state, ...changes });
    const data = readings(state);
    // A state that some reply could not carry is refused now, not when that reply is asked for.
    check.argument('temperature', data.temperature, whole(-20, 127), 'VALUE_OUT_OF_RANGE');
    this.send(EVERYONE, 0x1647, data);
    this.state = state;
  }

  receive({ sender, code, payload }: Frame): void {
    const data = readings(this.state);
    const channel = payload[0] ?? 1;
    if (code === 0x1645) this.send(sender, 0x1646, { ...data, success: true });
    else if (code === 0xe3e7) this.send(sender, 0xe3e8, { channel, temperature: data.temperature });
    else if (code === 0x1948) this.send(sender, 0x1949, { channel, temperature: this.state.temperature });
  }
}
