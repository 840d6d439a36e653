import { FAMILY, type Description } from '../frames/dib';
import { ipv4Bytes } from '../frames/hpai';
import {
  CEMI_SERVER_PID,
  decodePropertyMessage,
  encodePropertyMessage,
  IP_PID,
  OBJECT_TYPE,
  PID,
  PROPERTY_ERROR,
  type PropertyMessage,
} from '../frames/properties';
import { DEVICE_MANAGEMENT_CONNECTION, type FrameOf } from '../frames/services';
import { STATUS } from '../frames/status';
import type { Transport } from '../link/contracts';
import type { Channel, ChannelSetup, ClientRequest, ConnectionType, Grant } from './channel';
import type { ServerStats } from './contracts';
import { endpointFor } from './description';

const NAME_LENGTH = 30;
const MANUAL_ADDRESS = 1;
const BUS_FAULT = 1;
const LINK_LAYER_MODE = 0;

function unsigned(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(Math.min(value, 256 ** size - 1), 0, size);
  return bytes;
}

/** The counters of the KNXnet/IP object. */
export interface TrafficCounters {
  readonly sentToIp: number;
  readonly sentToKnx: number;
  readonly overflowsToIp: number;
  readonly overflowsToKnx: number;
}

/** What device management needs of the simulator or gateway that offers it. */
export interface DeviceManagementOwner {
  /** How many clients may have such a connection at once. */
  readonly maxConnections: number;
  /** Whether any user of a secure session gets one. Otherwise a secure server grants none. */
  readonly grantsSecureUsers: boolean;
  readonly stats: ServerStats;
  describe(transport: Transport): Description;
  counters(): TrafficCounters;
}

/** Local device management: a connection on which clients read the server's own properties. They can change none. */
export class DeviceManagement implements ConnectionType {
  readonly code = DEVICE_MANAGEMENT_CONNECTION;
  readonly family = { family: FAMILY.DEVICE_MANAGEMENT, version: 1 };
  readonly ack = 'DEVICE_CONFIGURATION_ACK';
  readonly ackTimeout = 10_000;
  readonly repeats = 3;
  readonly #owner: DeviceManagementOwner;
  #connections = 0;

  constructor(owner: DeviceManagementOwner) {
    this.#owner = owner;
  }

  admit(_request: FrameOf<'CONNECT_REQUEST'>, transport: Transport): Grant | number {
    const owner = this.#owner;
    if (!owner.grantsSecureUsers && owner.describe(transport).securedFamilies)
      return STATUS.E_CONNECTION_TYPE;
    if (this.#connections >= owner.maxConnections) return STATUS.E_NO_MORE_CONNECTIONS;
    return {
      open: (channel) => {
        this.#connections++;
        return { receive: (request) => this.#receive(request, channel), ended: () => this.#connections-- };
      },
    };
  }

  #receive(request: ClientRequest, channel: Channel): void {
    const ours = request.service === 'DEVICE_CONFIGURATION_REQUEST';
    if (ours && !channel.accept(request.sequence)) return;
    const message = ours ? decodePropertyMessage(request.cemi) : undefined;
    if (message?.code !== 'M_PropRead.req' && message?.code !== 'M_PropWrite.req') {
      this.#owner.stats.skipped++;
      return;
    }
    const result = this.#access(message, channel.setup);
    const outcome = typeof result === 'number' ? { count: 0, data: Buffer.of(result) } : { data: result };
    const code = message.code === 'M_PropRead.req' ? 'M_PropRead.con' : 'M_PropWrite.con';
    channel.send({
      service: 'DEVICE_CONFIGURATION_REQUEST',
      cemi: encodePropertyMessage({ ...message, code, ...outcome }),
    });
  }

  /** The data, or the reason for a refusal. */
  #access(
    { code, objectType, instance, property, start, count, data }: PropertyMessage,
    setup: ChannelSetup,
  ): Buffer | number {
    const elements = instance === 1 ? this.#objects(setup)[objectType]?.[property] : undefined;
    if (!elements) return PROPERTY_ERROR.NO_SUCH_PROPERTY;
    if (code === 'M_PropWrite.req') {
      // A cEMI client sets the communication mode before it starts, even to the one that is in force.
      const isMode =
        objectType === OBJECT_TYPE.CEMI_SERVER && property === CEMI_SERVER_PID.COMMUNICATION_MODE;
      return isMode && data.equals(Buffer.of(LINK_LAYER_MODE)) ? Buffer.alloc(0) : PROPERTY_ERROR.READ_ONLY;
    }
    if (start === 0 && count === 1) return unsigned(elements.length, 2);
    if (start === 0 || count === 0 || start - 1 + count > elements.length)
      return PROPERTY_ERROR.INDEX_OUT_OF_RANGE;
    return Buffer.concat(elements.slice(start - 1, start - 1 + count));
  }

  /** Each property as its elements, by object type. */
  #objects({ transport, origin }: ChannelSetup): Record<number, Record<number, Buffer[]>> {
    const { device, extendedDevice, tunnels } = this.#owner.describe(transport);
    if (!device || !extendedDevice || !tunnels) return {};
    const counters = this.#owner.counters();
    const name = Buffer.alloc(NAME_LENGTH);
    name.write(device.name, 'latin1');
    return {
      [OBJECT_TYPE.DEVICE]: {
        [PID.OBJECT_TYPE]: [unsigned(OBJECT_TYPE.DEVICE, 2)],
        [PID.SERIAL_NUMBER]: [Buffer.from(device.serialNumber, 'hex')],
        [PID.MANUFACTURER]: [unsigned(0, 2)],
        [PID.PROGRAMMING_MODE]: [Buffer.of(Number(device.programmingMode))],
        [PID.MAX_APDU_LENGTH]: [unsigned(tunnels.maxApduLength, 2)],
        [PID.SUBNET_ADDRESS]: [Buffer.of(device.individualAddress >> 8)],
        [PID.DEVICE_ADDRESS]: [Buffer.of(device.individualAddress & 0xff)],
        [PID.IO_LIST]: [OBJECT_TYPE.DEVICE, OBJECT_TYPE.CEMI_SERVER, OBJECT_TYPE.KNXNET_IP].map((type) =>
          unsigned(type, 2),
        ),
        [PID.DEVICE_DESCRIPTOR]: [unsigned(extendedDevice.maskVersion, 2)],
      },
      [OBJECT_TYPE.CEMI_SERVER]: {
        [PID.OBJECT_TYPE]: [unsigned(OBJECT_TYPE.CEMI_SERVER, 2)],
        [CEMI_SERVER_PID.MEDIUM_TYPE]: [unsigned(device.medium, 2)],
        [CEMI_SERVER_PID.COMMUNICATION_MODE]: [Buffer.of(LINK_LAYER_MODE)],
      },
      [OBJECT_TYPE.KNXNET_IP]: {
        [PID.OBJECT_TYPE]: [unsigned(OBJECT_TYPE.KNXNET_IP, 2)],
        [IP_PID.PROJECT_ID]: [unsigned(device.projectId, 2)],
        [IP_PID.INDIVIDUAL_ADDRESS]: [unsigned(device.individualAddress, 2)],
        [IP_PID.TUNNEL_ADDRESSES]: tunnels.slots.map(({ address }) => unsigned(address, 2)),
        [IP_PID.IP_METHOD]: [Buffer.of(MANUAL_ADDRESS)],
        [IP_PID.IP_ADDRESS]: [Buffer.from(ipv4Bytes(endpointFor(transport.local, origin).address))],
        [IP_PID.MAC_ADDRESS]: [Buffer.from(device.macAddress, 'hex')],
        [IP_PID.MULTICAST_ADDRESS]: [Buffer.from(ipv4Bytes(device.multicastAddress))],
        [IP_PID.DEVICE_STATE]: [Buffer.of(extendedDevice.busConnected ? 0 : BUS_FAULT)],
        [IP_PID.OVERFLOWS_TO_IP]: [unsigned(counters.overflowsToIp, 2)],
        [IP_PID.OVERFLOWS_TO_KNX]: [unsigned(counters.overflowsToKnx, 2)],
        [IP_PID.SENT_TO_IP]: [unsigned(counters.sentToIp, 4)],
        [IP_PID.SENT_TO_KNX]: [unsigned(counters.sentToKnx, 4)],
        [IP_PID.FRIENDLY_NAME]: [...name].map((byte) => Buffer.of(byte)),
      },
    };
  }
}
