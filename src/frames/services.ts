import { Parser } from 'binary-parser';
import { decodeDescription, encodeDescription, type Description } from './dib';
import { decodeHeader, HEADER_SIZE, newFrame, SERVICE_TYPE, withHeader } from './header';
import { decodeHpai, encodeHpai, HPAI_SIZE, type Hpai } from './hpai';
import { malformed, reader, splitStructure, uint16 } from './read';
import { STATUS } from './status';

export const DEVICE_MANAGEMENT_CONNECTION = 0x03;
export const TUNNEL_CONNECTION = 0x04;
export const LINK_LAYER = 0x02;
export const BUSMONITOR_LAYER = 0x80;
const REQUEST_DIBS = 0x04;

/** The tunnelling features. Gateways have them from tunnelling version 2. */
export const FEATURE = {
  SUPPORTED_EMI_TYPES: 1,
  DEVICE_DESCRIPTOR: 2,
  /** One byte: 1 while the bus works, else 0. */
  BUS_CONNECTED: 3,
  MANUFACTURER: 4,
  ACTIVE_EMI_TYPE: 5,
  INDIVIDUAL_ADDRESS: 6,
  MAX_APDU_LENGTH: 7,
  /** One byte: set it to 1, and the gateway reports changes with TUNNELING_FEATURE_INFO. */
  INFO_ENABLED: 8,
} as const;

/** Return codes of TUNNELING_FEATURE_RESPONSE. */
export const FEATURE_RESULT = {
  SUCCESS: 0x00,
  DATA_VOID: 0xf8,
  ACCESS_READ_ONLY: 0xfb,
  ADDRESS_VOID: 0xfd,
  DATA_TYPE_CONFLICT: 0xfe,
} as const;

/** Feature services are counted and acknowledged like a TUNNELING_REQUEST, with the same counter. */
interface FeatureHead {
  channel: number;
  sequence: number;
  feature: number;
}

/** The body of each KNXnet/IP service. */
interface Bodies {
  SEARCH_REQUEST: { control: Hpai };
  SEARCH_RESPONSE: { control: Hpai; description: Description };
  /** `blocks` are the wanted DIB types. Other search parameters are skipped. */
  SEARCH_REQUEST_EXTENDED: { control: Hpai; blocks: number[] };
  SEARCH_RESPONSE_EXTENDED: { control: Hpai; description: Description };
  DESCRIPTION_REQUEST: { control: Hpai };
  DESCRIPTION_RESPONSE: { description: Description };
  /** Device management has neither a `layer` nor an `address`. */
  CONNECT_REQUEST: { control: Hpai; data: Hpai; connectionType: number; layer: number; address?: number };
  /** A refusal has neither `data` nor `address`. Without a `connectionType`, what is granted is a tunnel. */
  CONNECT_RESPONSE: {
    channel: number;
    status: number;
    data?: Hpai;
    address?: number;
    connectionType?: number;
  };
  CONNECTIONSTATE_REQUEST: { channel: number; control: Hpai };
  CONNECTIONSTATE_RESPONSE: { channel: number; status: number };
  DISCONNECT_REQUEST: { channel: number; control: Hpai };
  DISCONNECT_RESPONSE: { channel: number; status: number };
  DEVICE_CONFIGURATION_REQUEST: { channel: number; sequence: number; cemi: Buffer };
  DEVICE_CONFIGURATION_ACK: { channel: number; sequence: number; status: number };
  /** `cemi` stays undecoded, so that a request is acknowledged whatever it carries. */
  TUNNELING_REQUEST: { channel: number; sequence: number; cemi: Buffer };
  TUNNELING_ACK: { channel: number; sequence: number; status: number };
  TUNNELING_FEATURE_GET: FeatureHead;
  TUNNELING_FEATURE_RESPONSE: FeatureHead & { returnCode: number; value: Buffer };
  TUNNELING_FEATURE_SET: FeatureHead & { value: Buffer };
  TUNNELING_FEATURE_INFO: FeatureHead & { value: Buffer };
  ROUTING_INDICATION: { cemi: Buffer };
  ROUTING_LOST_MESSAGE: { deviceState: number; lost: number };
  ROUTING_BUSY: { deviceState: number; waitTime: number; control: number };
}

type Service = keyof Bodies;
export type FrameOf<Name extends Service> = { [N in Name]: { service: N } & Bodies[N] }[Name];
export type KnownFrame = FrameOf<Service>;
export type Frame = KnownFrame | { service: 'UNKNOWN'; serviceType: number; body: Buffer };

interface Codec<Body> {
  decode(body: Buffer): Body;
  encode(body: Body): ArrayLike<number>[];
}

const readChannelStatus = reader<{ channel: number; status: number }>(
  'channel and status',
  2,
  new Parser().uint8('channel').uint8('status'),
);

const readLostMessage = reader<Bodies['ROUTING_LOST_MESSAGE']>(
  'a lost message report',
  4,
  new Parser().seek(1).uint8('deviceState').uint16be('lost'),
);

const readBusy = reader<Bodies['ROUTING_BUSY']>(
  'a busy report',
  6,
  new Parser().seek(1).uint8('deviceState').uint16be('waitTime').uint16be('control'),
);

function decodeConnectionHeader(body: Buffer): Bodies['TUNNELING_ACK'] {
  if (body.length < 4 || body[0] !== 4) throw malformed('the connection header has a wrong length');
  return { channel: body[1]!, sequence: body[2]!, status: body[3]! };
}

function decodeFeatureHead(body: Buffer): FeatureHead {
  const { channel, sequence } = decodeConnectionHeader(body);
  if (body.length < 6) throw malformed('a tunnelling feature is cut short');
  return { channel, sequence, feature: body.readUInt8(4) };
}

function encodeFeatureHead({ channel, sequence, feature }: FeatureHead, returnCode = 0): number[] {
  return [4, channel, sequence, 0, feature, returnCode];
}

const featureValue: Codec<FeatureHead & { value: Buffer }> = {
  decode: (body) => ({ ...decodeFeatureHead(body), value: body.subarray(6) }),
  encode: (frame) => [encodeFeatureHead(frame), frame.value],
};

const cemiRequest: Codec<Bodies['TUNNELING_REQUEST']> = {
  decode(body) {
    const { channel, sequence } = decodeConnectionHeader(body);
    return { channel, sequence, cemi: body.subarray(4) };
  },
  encode: ({ channel, sequence, cemi }) => [[4, channel, sequence, 0], cemi],
};

const acknowledgement: Codec<Bodies['TUNNELING_ACK']> = {
  decode: decodeConnectionHeader,
  encode: ({ channel, sequence, status }) => [[4, channel, sequence, status]],
};

const endpointOnly: Codec<{ control: Hpai }> = {
  decode: (body) => ({ control: decodeHpai(body) }),
  encode: ({ control }) => [encodeHpai(control)],
};

const searchResponse: Codec<{ control: Hpai; description: Description }> = {
  decode: (body) => ({ control: decodeHpai(body), description: decodeDescription(body.subarray(HPAI_SIZE)) }),
  encode: ({ control, description }) => [encodeHpai(control), encodeDescription(description)],
};

const channelRequest: Codec<{ channel: number; control: Hpai }> = {
  decode: (body) => ({ channel: readChannelStatus(body).channel, control: decodeHpai(body.subarray(2)) }),
  encode: ({ channel, control }) => [[channel, 0], encodeHpai(control)],
};

const channelResponse: Codec<{ channel: number; status: number }> = {
  decode: readChannelStatus,
  encode: ({ channel, status }) => [[channel, status]],
};

const CODECS: { [Name in Service]: Codec<Bodies[Name]> } = {
  SEARCH_REQUEST: endpointOnly,
  SEARCH_RESPONSE: searchResponse,
  SEARCH_REQUEST_EXTENDED: {
    decode(body) {
      const control = decodeHpai(body);
      const blocks: number[] = [];
      for (let rest = body.subarray(HPAI_SIZE), parameter; rest.length > 0;) {
        [parameter, rest] = splitStructure('a search parameter', rest);
        if ((parameter.readUInt8(1) & 0x7f) === REQUEST_DIBS)
          blocks.push(...parameter.subarray(2).filter(Boolean));
      }
      return { control, blocks };
    },
    encode({ control, blocks }) {
      const even = blocks.length % 2 ? [...blocks, 0] : blocks;
      return [encodeHpai(control), even.length > 0 ? [even.length + 2, REQUEST_DIBS, ...even] : []];
    },
  },
  SEARCH_RESPONSE_EXTENDED: searchResponse,
  DESCRIPTION_REQUEST: endpointOnly,
  DESCRIPTION_RESPONSE: {
    decode: (body) => ({ description: decodeDescription(body) }),
    encode: ({ description }) => [encodeDescription(description)],
  },
  CONNECT_REQUEST: {
    decode(body) {
      const [cri] = splitStructure('the connection request information', body.subarray(2 * HPAI_SIZE));
      return {
        control: decodeHpai(body),
        data: decodeHpai(body.subarray(HPAI_SIZE)),
        connectionType: cri.readUInt8(1),
        layer: cri[2] ?? 0,
        address: cri.length >= 6 ? cri.readUInt16BE(4) : undefined,
      };
    },
    encode({ control, data, connectionType, layer, address }) {
      const wanted = address === undefined ? [] : uint16(address);
      return [
        encodeHpai(control),
        encodeHpai(data),
        connectionType === DEVICE_MANAGEMENT_CONNECTION
          ? [2, connectionType]
          : [4 + wanted.length, connectionType, layer, 0, ...wanted],
      ];
    },
  },
  CONNECT_RESPONSE: {
    decode(body) {
      const head = readChannelStatus(body);
      if (head.status !== STATUS.NO_ERROR) return head;
      const data = decodeHpai(body.subarray(2));
      const [crd] = splitStructure('the connection response data', body.subarray(2 + HPAI_SIZE));
      if (crd[1] === DEVICE_MANAGEMENT_CONNECTION) return { ...head, data, connectionType: crd[1] };
      return { ...head, data, address: crd.length >= 4 ? crd.readUInt16BE(2) : undefined };
    },
    encode({ channel, status, data, address = 0, connectionType }) {
      if (!data) return [[channel, status]];
      const crd =
        connectionType === DEVICE_MANAGEMENT_CONNECTION
          ? [2, connectionType]
          : [4, TUNNEL_CONNECTION, ...uint16(address)];
      return [[channel, status], encodeHpai(data), crd];
    },
  },
  CONNECTIONSTATE_REQUEST: channelRequest,
  CONNECTIONSTATE_RESPONSE: channelResponse,
  DISCONNECT_REQUEST: channelRequest,
  DISCONNECT_RESPONSE: channelResponse,
  DEVICE_CONFIGURATION_REQUEST: cemiRequest,
  DEVICE_CONFIGURATION_ACK: acknowledgement,
  TUNNELING_REQUEST: cemiRequest,
  TUNNELING_ACK: acknowledgement,
  TUNNELING_FEATURE_GET: { decode: decodeFeatureHead, encode: (frame) => [encodeFeatureHead(frame)] },
  TUNNELING_FEATURE_RESPONSE: {
    decode: (body) => ({ ...featureValue.decode(body), returnCode: body.readUInt8(5) }),
    encode: (frame) => [encodeFeatureHead(frame, frame.returnCode), frame.value],
  },
  TUNNELING_FEATURE_SET: featureValue,
  TUNNELING_FEATURE_INFO: featureValue,
  ROUTING_INDICATION: {
    decode: (cemi) => ({ cemi }),
    encode: ({ cemi }) => [cemi],
  },
  ROUTING_LOST_MESSAGE: {
    decode: readLostMessage,
    encode: ({ deviceState, lost }) => [[4, deviceState, ...uint16(lost)]],
  },
  ROUTING_BUSY: {
    decode: readBusy,
    encode: ({ deviceState, waitTime, control }) => [
      [6, deviceState, ...uint16(waitTime), ...uint16(control)],
    ],
  },
};

const SERVICES = new Map<number, Service>(
  Object.entries(SERVICE_TYPE).map(([name, type]) => [type, name as Service]),
);

/** Every telegram of a tunnel brings these two frames, so well-formed ones skip the table of codecs. */
function decodeTunnelling(bytes: Buffer, serviceType: number, totalLength: number): Frame | undefined {
  if (totalLength < HEADER_SIZE + 4 || bytes[6] !== 4) return undefined;
  const channel = bytes[7]!;
  const sequence = bytes[8]!;
  if (serviceType === SERVICE_TYPE.TUNNELING_REQUEST)
    return { service: 'TUNNELING_REQUEST', channel, sequence, cemi: bytes.subarray(10, totalLength) };
  if (serviceType === SERVICE_TYPE.TUNNELING_ACK)
    return { service: 'TUNNELING_ACK', channel, sequence, status: bytes[9]! };
  return undefined;
}

/** Reads one KNXnet/IP frame, or throws `MALFORMED_FRAME`. Bytes beyond its stated length are padding. */
export function decodeFrame(bytes: Buffer): Frame {
  const { serviceType, totalLength } = decodeHeader(bytes);
  if (totalLength > bytes.length) throw malformed(`${bytes.length} of ${totalLength} bytes`);
  const usual = decodeTunnelling(bytes, serviceType, totalLength);
  if (usual) return usual;
  const body = bytes.subarray(HEADER_SIZE, totalLength);
  const service = SERVICES.get(serviceType);
  if (!service) return { service: 'UNKNOWN', serviceType, body };
  const frame = CODECS[service].decode(body) as KnownFrame;
  frame.service = service;
  return frame;
}

/** `decodeFrame` for input from the network, where a broken frame is no exception. */
export function tryDecodeFrame(bytes: Buffer): Frame | undefined {
  try {
    return decodeFrame(bytes);
  } catch {
    return undefined;
  }
}

const NO_CEMI = Buffer.alloc(0);

/** The counterpart of `decodeTunnelling`. */
function encodeTunnelling(frame: FrameOf<'TUNNELING_REQUEST' | 'TUNNELING_ACK'>): Buffer {
  const isAck = frame.service === 'TUNNELING_ACK';
  const cemi = isAck ? NO_CEMI : frame.cemi;
  const bytes = newFrame(
    isAck ? SERVICE_TYPE.TUNNELING_ACK : SERVICE_TYPE.TUNNELING_REQUEST,
    4 + cemi.length,
  );
  bytes[6] = 4;
  bytes[7] = frame.channel;
  bytes[8] = frame.sequence;
  bytes[9] = isAck ? frame.status : 0;
  for (let index = 0; index < cemi.length; index++) bytes[10 + index] = cemi[index]!;
  return bytes;
}

export function encodeFrame<Name extends Service>(frame: { service: Name } & Bodies[Name]): Buffer {
  const known = frame as KnownFrame;
  if (known.service === 'TUNNELING_REQUEST' || known.service === 'TUNNELING_ACK')
    return encodeTunnelling(known);
  const codec: Codec<Bodies[Name]> = CODECS[frame.service];
  return withHeader(SERVICE_TYPE[frame.service], ...codec.encode(frame));
}
