import { between, BOOLEAN, type Rule } from '../../common/options';
import { formatIndividualAddress } from '../../frames/address';
import type { LData } from '../../frames/cemi';
import { decodeManagement, encodeManagement, type ManagementApdu } from '../../frames/management';
import { BROADCAST, decodeTpci, encodeTpdu } from '../../frames/tpci';
import { TransportConnection } from '../../link/transport-connection';
import type { Attachment, Bus } from '../bus';
import { check } from '../check';
import { MAX_QUEUED, MAX_WAIT } from '../limits';
import { Firmware, type DeviceState, type Identity } from './firmware';
import type { DeviceFaults, VirtualDevice } from './types';

const FAULT_RULES = {
  silent: BOOLEAN,
  busy: BOOLEAN,
  mute: BOOLEAN,
  unloaded: BOOLEAN,
  halted: BOOLEAN,
  toolKey: BOOLEAN,
  keepsAddress: BOOLEAN,
  abruptRestart: BOOLEAN,
  needsConnection: BOOLEAN,
  loss: between(0, 1),
  duplication: between(0, 1),
  delay: between(0, MAX_WAIT),
} satisfies Record<keyof DeviceFaults, Rule<unknown>>;

const CONFIRMED_RESTART = 1;
const UNSUPPORTED_ERASE_CODE = 2;

export function checkFaults(faults: unknown): DeviceFaults {
  return Object.freeze(check.options(faults, FAULT_RULES, 'device fault'));
}

/** The bus side of a virtual device: its address, its one connection and its faults. */
export class ManagedDevice implements VirtualDevice {
  readonly serialNumber: string;
  restarts = 0;
  readonly #state: DeviceState;
  readonly #serial: number;
  readonly #firmware: Firmware;
  readonly #place: Attachment;
  readonly #random: () => number;
  readonly #late = new Set<NodeJS.Timeout>();
  #open: { readonly peer: number; readonly connection: TransportConnection } | undefined;
  #removed = false;

  constructor(bus: Pick<Bus, 'attach'>, identity: Identity, state: DeviceState, random: () => number) {
    this.serialNumber = identity.serial.toString('hex');
    this.#serial = identity.serial.readUIntBE(0, 6);
    this.#state = state;
    this.#random = random;
    this.#firmware = new Firmware(identity, state);
    this.#place = bus.attach({
      hear: (frame) => this.#hear(frame),
      acknowledges: (address) => address === state.address && !state.faults.silent,
    });
  }

  get address(): string {
    return formatIndividualAddress(this.#state.address);
  }

  get programmingMode(): boolean {
    return this.#state.programmingMode;
  }

  set programmingMode(on: boolean) {
    this.#state.programmingMode = check.argument('programmingMode', on, BOOLEAN);
  }

  get faults(): Readonly<DeviceFaults> {
    return this.#state.faults;
  }

  get removed(): boolean {
    return this.#removed;
  }

  /** The address that its group telegrams come from, unless it sends none. */
  get groupSource(): number | undefined {
    const { silent, unloaded, halted } = this.faults;
    return this.#removed || silent || unloaded || halted ? undefined : this.#state.address;
  }

  setFaults(faults: DeviceFaults): void {
    this.#state.faults = checkFaults(faults);
    if (this.faults.silent) this.#open?.connection.abandon();
  }

  remove(): void {
    this.#removed = true;
    this.#open?.connection.abandon();
    for (const timer of this.#late) clearTimeout(timer);
    this.#place.detach();
  }

  #hear({ group, source, destination, tpdu }: LData): void {
    if (destination !== (group ? BROADCAST : this.#state.address)) return;
    if (this.faults.silent || this.#happens(this.faults.loss)) return;
    const kind = decodeTpci(tpdu)?.kind;
    const open = this.#open?.peer === source ? this.#open.connection : undefined;
    if (kind === 'T_Data') {
      const request = decodeManagement(tpdu);
      if (request && group) this.#hearBroadcast(request);
      else if (request && !this.faults.needsConnection)
        this.#serve(request, (response) => this.#send(source, encodeManagement(response)));
    } else if (group) {
      return;
    } else if (open) {
      if (this.faults.abruptRestart && decodeManagement(tpdu)?.service.startsWith('Restart')) this.#restart();
      else open.receive(tpdu);
    } else if (kind === 'T_Connect') {
      if (this.#open || this.faults.busy) this.#send(source, encodeTpdu({ kind: 'T_Disconnect' }));
      else this.#accept(source);
    }
  }

  #accept(peer: number): void {
    const connection = new TransportConnection({
      send: async (tpdu) => this.#send(peer, tpdu),
      deliver: (tpdu) => {
        const request = decodeManagement(tpdu);
        if (request) this.#serve(request, (response) => void connection.send(encodeManagement(response)));
      },
      ended: () => (this.#open = undefined),
    });
    this.#open = { peer, connection };
  }

  #serve(request: ManagementApdu, respond: (response: ManagementApdu) => void): void {
    if (this.faults.mute) return;
    if (request.service !== 'Restart' && request.service !== 'Restart_MasterReset') {
      const response = this.#firmware.answer(request);
      if (response) respond(response);
    } else if (this.faults.toolKey) {
      return;
    } else if (request.service === 'Restart') {
      this.#restart();
    } else if (this.#firmware.isSystemB) {
      const error = request.eraseCode === CONFIRMED_RESTART ? 0 : UNSUPPORTED_ERASE_CODE;
      respond({ service: 'Restart_Response', error, seconds: 0 });
      if (error === 0) this.#restart();
    }
  }

  #hearBroadcast(request: ManagementApdu): void {
    const chosen = 'serial' in request ? request.serial === this.#serial : this.programmingMode;
    if (!chosen) return;
    const respond = (response: ManagementApdu): void =>
      this.#send(BROADCAST, encodeManagement(response), true);
    switch (request.service) {
      case 'IndividualAddress_Read':
        return respond({ service: 'IndividualAddress_Response' });
      case 'IndividualAddressSerialNumber_Read':
        return respond({
          service: 'IndividualAddressSerialNumber_Response',
          serial: this.#serial,
          domain: 0,
          reserved: 0,
        });
      case 'IndividualAddress_Write':
      case 'IndividualAddressSerialNumber_Write':
        if (!this.faults.keepsAddress && !this.faults.toolKey) this.#state.address = request.address;
    }
  }

  #restart(): void {
    this.restarts++;
    this.#state.programmingMode = false;
    this.#open?.connection.abandon();
  }

  #send(destination: number, tpdu: Buffer, group = false): void {
    const { loss, duplication, delay } = this.faults;
    if (this.#removed || this.#happens(loss) || this.#late.size >= MAX_QUEUED) return;
    const frame = { source: this.#state.address, destination, tpdu, group, priority: 'system' } as const;
    const send = (): void => {
      this.#place.send(frame);
      if (this.#happens(duplication)) this.#place.send({ ...frame, repeated: true });
    };
    if (!delay) return send();
    const timer = setTimeout(() => {
      this.#late.delete(timer);
      send();
    }, delay);
    this.#late.add(timer);
  }

  #happens(chance = 0): boolean {
    return chance > 0 && this.#random() < chance;
  }
}
