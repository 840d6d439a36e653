import { invalidOption } from '../../common/errors';
import { loose, milliseconds, placed, type Rule } from '../../common/options';
import { ON_OFF, type Row, type Table } from '../table';
import type { Addresses, AddressOption, DeviceOptions } from '../types';

/** With `pulse`, `ga` is the drive's one input. Without, it takes 0 to open and 1 to close, as DPT 1.009 says. */
export interface DoorOptions extends DeviceOptions, Pick<Addresses, 'ga' | 'invert'> {
  /** Milliseconds from the 1 of a pulse to its 0. With 0, the actuator ends the pulse, and only the 1 is sent. */
  pulse?: number;
  /** In place of `ga`, for a drive with an input for each direction. Both take a pulse. */
  openPulse?: AddressOption;
  closePulse?: AddressOption;
  /** An address that only stops, for a door that takes no pulses. */
  stop?: AddressOption;
  /** The end contacts, each 1 while the door is at that end. */
  closed?: AddressOption;
  opened?: AddressOption;
  /** The most milliseconds that the whole way takes. Default 30,000. */
  travelTime?: number;
}

/** A door that is `stopped` stands somewhere on its way, and nobody knows where a pulse would send it. */
export type DoorStatus = 'open' | 'closed' | 'opening' | 'closing' | 'stopped';

export interface DoorState {
  /** Known only with an end contact. */
  readonly status: DoorStatus | null;
  /** The contacts, where the door has them. */
  readonly closed?: boolean | null;
  readonly opened?: boolean | null;
}

export interface DoorChanges {
  trigger?: true;
  open?: true;
  close?: true;
  stop?: true;
}

export const CONTACTS = ['closed', 'opened'] as const;
const STATUSES: readonly DoorStatus[] = ['open', 'closed', 'opening', 'closing', 'stopped'];

// No relay is faster: such a number was meant as seconds.
const PULSE: Rule<number> = loose({
  expected: '0, or from 50 to 30000 milliseconds',
  read: (value) =>
    typeof value === 'number' && (value === 0 || (value >= 50 && value <= 30_000)) ? value : undefined,
});

const CONTACT: Row = { wiring: { flow: 'report', types: ['1.002'] }, value: ON_OFF, state: 'provided' };
const INPUT: Row = { wiring: { flow: 'command', types: ['1.001'] } };

function checkDrive({ ga, pulse, openPulse, closePulse, stop }: Partial<DoorOptions>): void {
  const refuse = (option: string, message: string): never => {
    throw placed(invalidOption(message), [option]);
  };
  const given = openPulse === undefined ? 'closePulse' : 'openPulse';
  if ((openPulse ?? closePulse) !== undefined) {
    if (ga !== undefined) refuse(given, `a Door takes either ga or ${given}`);
    if (pulse === undefined) refuse(given, `${given} needs the option pulse`);
  }
  if (stop !== undefined && pulse !== undefined)
    refuse('stop', 'stop is for a Door without the option pulse');
}

export const DOOR: Table<DoorOptions> = {
  kind: 'Door',
  settings: { pulse: PULSE, travelTime: loose(milliseconds(1000)) },
  rows(options) {
    checkDrive(options);
    const pulsed = options.pulse !== undefined;
    const effect = pulsed ? 'step' : 'action';
    // One input opens or closes, so only a contact can tell which it will do.
    const steered = !pulsed || CONTACTS.some((name) => options[name] !== undefined) ? ['drive'] : [];
    return {
      drive: { wiring: { flow: 'command', types: [pulsed ? '1.001' : '1.009'], top: ['ga', 'invert'] } },
      openPulse: INPUT,
      closePulse: INPUT,
      trigger: { effect: 'step', by: pulsed ? ['drive'] : [] },
      open: { effect, by: [...steered, 'openPulse'] },
      close: { effect, by: [...steered, 'closePulse'] },
      stop: { wiring: { flow: 'command', types: ['1.017'] }, effect: 'action' },
      status: { value: { type: 'choice', choices: STATUSES }, state: 'always', from: CONTACTS },
      closed: CONTACT,
      opened: CONTACT,
    };
  },
};
