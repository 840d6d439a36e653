import { Parser } from 'binary-parser';
import { decodeDescription, encodeDescription, type Description } from './dib';
import { decodeHeader, HEADER_SIZE, SERVICE_TYPE, withHeader } from './header';
import { decodeHpai, encodeHpai, HPAI_SIZE, type Hpai } from './hpai';
import { malformed, reader, splitStructure, uint16 } from './read';
import { STATUS } from './status';

export const TUNNEL_CONNECTION = 0x04;
export const LINK_LAYER = 0x02;
const REQUEST_DIBS = 0x04;

/** The body of each KNXnet/IP service. */
interface Bodies {
  SEARCH_REQUEST: { control: Hpai };
  SEARCH_RESPONSE: { control: Hpai; description: Description };
  /** `blocks` are the wanted DIB types. Other search parameters are skipped. */
  SEARCH_REQUEST_EXTENDED: { control: Hpai; blocks: number[] };
  SEARCH_RESPONSE_EXTENDED: { control: Hpai; description: Description };
  DESCRIPTION_REQUEST: { control: Hpai };
  DESCRIPTION_RESPONSE: { description: Description };
  CONNECT_REQUEST: { control: Hpai; data: Hpai; connectionType: number; layer: number; address?: number };
  /** A refusal has neither `data` nor `address`. */
  CONNECT_RESPONSE: { channel: number; status: number; data?: Hpai; address?: number };
  CONNECTIONSTATE_REQUEST: { channel: number; control: Hpai };
  CONNECTIONSTATE_RESPONSE: { channel: number; status: number };
  DISCONNECT_REQUEST: { channel: number; control: Hpai };
  DISCONNECT_RESPONSE: { channel: number; status: number };
  /** `cemi` stays undecoded, so that a request is acknowledged whatever it carries. */
  TUNNELING_REQUEST: { channel: number; sequence: number; cemi: Buffer };
  TUNNELING_ACK: { channel: number; sequence: number; status: number };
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

const readConnectionHeader = reader<{ size: number; channel: number; sequence: number; status: number }>(
  'the connection header',
  4,
  new Parser().uint8('size').uint8('channel').uint8('sequence').uint8('status'),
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
  const { size, channel, sequence, status } = readConnectionHeader(body);
  if (size !== 4) throw malformed('the connection header has a wrong length');
  return { channel, sequence, status };
}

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
        [4 + wanted.length, connectionType, layer, 0, ...wanted],
      ];
    },
  },
  CONNECT_RESPONSE: {
    decode(body) {
      const head = readChannelStatus(body);
      if (head.status !== STATUS.NO_ERROR) return head;
      const data = decodeHpai(body.subarray(2));
      const [crd] = splitStructure('the connection response data', body.subarray(2 + HPAI_SIZE));
      return { ...head, data, address: crd.length >= 4 ? crd.readUInt16BE(2) : undefined };
    },
    encode: ({ channel, status, data, address = 0 }) =>
      data
        ? [[channel, status], encodeHpai(data), [4, TUNNEL_CONNECTION, ...uint16(address)]]
        : [[channel, status]],
  },
  CONNECTIONSTATE_REQUEST: channelRequest,
  CONNECTIONSTATE_RESPONSE: channelResponse,
  DISCONNECT_REQUEST: channelRequest,
  DISCONNECT_RESPONSE: channelResponse,
  TUNNELING_REQUEST: {
    decode(body) {
      const { channel, sequence } = decodeConnectionHeader(body);
      return { channel, sequence, cemi: body.subarray(4) };
    },
    encode: ({ channel, sequence, cemi }) => [[4, channel, sequence, 0], cemi],
  },
  TUNNELING_ACK: {
    decode: decodeConnectionHeader,
    encode: ({ channel, sequence, status }) => [[4, channel, sequence, status]],
  },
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

/** Reads one KNXnet/IP frame, or throws `MALFORMED_FRAME`. Bytes beyond its stated length are padding. */
export function decodeFrame(bytes: Buffer): Frame {
  const { serviceType, totalLength } = decodeHeader(bytes);
  if (totalLength > bytes.length) throw malformed(`${bytes.length} of ${totalLength} bytes`);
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

export function encodeFrame<Name extends Service>(frame: { service: Name } & Bodies[Name]): Buffer {
  const codec: Codec<Bodies[Name]> = CODECS[frame.service];
  return withHeader(SERVICE_TYPE[frame.service], ...codec.encode(frame));
}
