import { FAMILY, type Description } from '../../frames/dib';
import { ipv4Bytes } from '../../frames/hpai';
import {
  decodePropertyMessage,
  encodePropertyMessage,
  IP_PID,
  OBJECT_TYPE,
  PID,
  PROPERTY_ERROR,
  type PropertyMessage,
} from '../../frames/properties';
import { DEVICE_MANAGEMENT_CONNECTION, type FrameOf } from '../../frames/services';
import { STATUS } from '../../frames/status';
import type { Transport } from '../../link/contracts';
import type { Channel, ClientRequest, ConnectionType, Grant } from '../../server/channel';
import type { Context } from '../context';

const NAME_LENGTH = 30;
const MANUAL_ADDRESS = 1;
const BUS_FAULT = 1;

function unsigned(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(Math.min(value, 256 ** size - 1), 0, size);
  return bytes;
}

/** Local device management: the gateway's own properties, for one client at a time and only to read. */
export class GatewayObject implements ConnectionType {
  readonly code = DEVICE_MANAGEMENT_CONNECTION;
  readonly family = { family: FAMILY.DEVICE_MANAGEMENT, version: 1 };
  readonly ack = 'DEVICE_CONFIGURATION_ACK';
  readonly ackTimeout = 10_000;
  readonly repeats = 3;
  /** Telegrams that came from the network and reached the bus. The owner counts them. */
  sentToKnx = 0;
  readonly #context: Context;
  readonly #describe: (transport: Transport) => Description;
  #taken = false;

  constructor(context: Context, describe: (transport: Transport) => Description) {
    this.#context = context;
    this.#describe = describe;
  }

  admit(_request: FrameOf<'CONNECT_REQUEST'>, transport: Transport): Grant | number {
    // A secure gateway keeps this for its management user, whom the simulator does not have.
    if (this.#describe(transport).securedFamilies) return STATUS.E_CONNECTION_TYPE;
    if (this.#taken) return STATUS.E_NO_MORE_CONNECTIONS;
    return {
      open: (channel) => {
        this.#taken = true;
        return { receive: (request) => this.#receive(request, channel), ended: () => (this.#taken = false) };
      },
    };
  }

  #receive(request: ClientRequest, channel: Channel): void {
    const ours = request.service === 'DEVICE_CONFIGURATION_REQUEST';
    if (ours && !channel.accept(request.sequence)) return;
    const message = ours ? decodePropertyMessage(request.cemi) : undefined;
    if (message?.code !== 'M_PropRead.req' && message?.code !== 'M_PropWrite.req') {
      this.#context.stats.skipped++;
      return;
    }
    const result = this.#access(message, channel.setup.transport);
    const outcome = typeof result === 'number' ? { count: 0, data: Buffer.of(result) } : { data: result };
    const code = message.code === 'M_PropRead.req' ? 'M_PropRead.con' : 'M_PropWrite.con';
    channel.send({
      service: 'DEVICE_CONFIGURATION_REQUEST',
      cemi: encodePropertyMessage({ ...message, code, ...outcome }),
    });
  }

  /** The data, or the reason for a refusal. */
  #access(
    { code, objectType, instance, property, start, count }: PropertyMessage,
    transport: Transport,
  ): Buffer | number {
    const elements = instance === 1 ? this.#objects(transport)[objectType]?.[property] : undefined;
    if (!elements) return PROPERTY_ERROR.NO_SUCH_PROPERTY;
    if (code === 'M_PropWrite.req') return PROPERTY_ERROR.READ_ONLY;
    if (start === 0 && count === 1) return unsigned(elements.length, 2);
    if (start === 0 || count === 0 || start - 1 + count > elements.length)
      return PROPERTY_ERROR.INDEX_OUT_OF_RANGE;
    return Buffer.concat(elements.slice(start - 1, start - 1 + count));
  }

  /** Each property as its elements, by object type. */
  #objects(transport: Transport): Record<number, Record<number, Buffer[]>> {
    const { device, tunnels } = this.#describe(transport);
    if (!device || !tunnels) return {};
    const { stats, faults } = this.#context;
    const name = Buffer.alloc(NAME_LENGTH);
    name.write(device.name, 'latin1');
    return {
      [OBJECT_TYPE.DEVICE]: {
        [PID.OBJECT_TYPE]: [unsigned(OBJECT_TYPE.DEVICE, 2)],
        [PID.SERIAL_NUMBER]: [Buffer.from(device.serialNumber, 'hex')],
        [PID.MAX_APDU_LENGTH]: [unsigned(tunnels.maxApduLength, 2)],
        [PID.SUBNET_ADDRESS]: [Buffer.of(device.individualAddress >> 8)],
        [PID.DEVICE_ADDRESS]: [Buffer.of(device.individualAddress & 0xff)],
      },
      [OBJECT_TYPE.KNXNET_IP]: {
        [PID.OBJECT_TYPE]: [unsigned(OBJECT_TYPE.KNXNET_IP, 2)],
        [IP_PID.INDIVIDUAL_ADDRESS]: [unsigned(device.individualAddress, 2)],
        [IP_PID.TUNNEL_ADDRESSES]: tunnels.slots.map(({ address }) => unsigned(address, 2)),
        [IP_PID.IP_METHOD]: [Buffer.of(MANUAL_ADDRESS)],
        [IP_PID.IP_ADDRESS]: [Buffer.from(ipv4Bytes(transport.local.address))],
        [IP_PID.MAC_ADDRESS]: [Buffer.from(device.macAddress, 'hex')],
        [IP_PID.MULTICAST_ADDRESS]: [Buffer.from(ipv4Bytes(device.multicastAddress))],
        [IP_PID.DEVICE_STATE]: [Buffer.of(faults.now.busOutage ? BUS_FAULT : 0)],
        // The simulator has one count for all its queues. It stands for the one toward the bus, which fills first.
        [IP_PID.OVERFLOWS_TO_IP]: [unsigned(0, 2)],
        [IP_PID.OVERFLOWS_TO_KNX]: [unsigned(stats.overflowed, 2)],
        [IP_PID.SENT_TO_IP]: [unsigned(stats.telegrams - this.sentToKnx, 4)],
        [IP_PID.SENT_TO_KNX]: [unsigned(this.sentToKnx, 4)],
        [IP_PID.FRIENDLY_NAME]: [...name].map((byte) => Buffer.of(byte)),
      },
    };
  }
}
