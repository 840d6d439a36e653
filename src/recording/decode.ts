import { KnxError } from '../common/errors';
import { check, OBJECT, oneOf, TEXT } from '../common/options';
import type { CemiMessage } from '../connection/cemi';
import { toTelegram, type Telegram } from '../connection/telegram';
import { formatIndividualAddress, type AddressStyle } from '../frames/address';
import { serviceName } from '../frames/apci';
import { decodeApdu } from '../frames/apdu';
import { sizeOnWire } from '../frames/bus-load';
import { decodeBusmon, type Busmon } from '../frames/busmon';
import { decodeCemi, isPlainFormat, type LData } from '../frames/cemi';
import { deviceName, type AddressDirectory, type DeviceTexts } from '../frames/directory';
import { decodeTp1 } from '../frames/tp1';
import { checkMessage } from './format';

interface FrameBase {
  time: Date;
  /** The bytes that it had on twisted pair, or would have had. 0 for what was not on the bus. */
  size: number;
  /** From a bus monitor: the bytes on the wire. For a message that cannot be read: the message. */
  raw?: Buffer;
  /** The interface lost at least one frame before this one. */
  lost?: true;
}

/** A telegram to a group or to one device, or a control frame of the transport layer. */
export interface DataFrame extends FrameBase, Omit<Telegram, 'service'> {
  kind: 'data';
  /** Such as `GroupValue_Write`, `T_Connect` or `PropertyValue_Read`. */
  service: string;
  /** The name of the sending device in the project. */
  sourceName?: string;
  /** The recording program sent it, and the bus did not take it. */
  failed?: true;
}

/** How the receivers answered the frame before. Only a bus monitor sees these. */
export interface AcknowledgementFrame extends FrameBase {
  kind: 'acknowledgement';
  service: 'ACK' | 'NAK' | 'BUSY' | 'NAK+BUSY';
}

/** Bytes that are no telegram: damaged ones, a poll frame, or a cEMI message of another kind. */
export interface OtherFrame extends FrameBase {
  kind: 'other';
  service: 'Damaged' | 'Poll' | 'Unknown';
  /** What is wrong with a damaged frame, such as `wrong check byte`. */
  damage?: string;
}

export type BusFrame = DataFrame | AcknowledgementFrame | OtherFrame;

/** As on a connection. */
export interface DecodeOptions {
  readonly addressBook?: AddressDirectory;
  readonly addressStyle?: AddressStyle;
  readonly timeZone?: string;
}

/** An address book from a project also lists its devices. */
type Book = AddressDirectory & {
  readonly devices?: readonly (DeviceTexts & { readonly address: string | null })[];
};

const RULES = {
  addressBook: OBJECT,
  addressStyle: oneOf('three-level', 'two-level', 'free'),
  timeZone: TEXT,
};
/** These carry a device's access key. */
const SECRET_SERVICES = new Set(['Authorize_Request', 'Key_Write']);
const NO_DATA = Buffer.alloc(0);

const namesOfBooks = new WeakMap<Book, ReadonlyMap<string | null, string>>();

/** The names of a project's devices, by individual address. */
export function deviceNames(book: Book): ReadonlyMap<string | null, string> {
  let names = namesOfBooks.get(book);
  if (!names) {
    const named = (book.devices ?? []).map((device) => [device.address, deviceName(device)] as const);
    namesOfBooks.set(
      book,
      (names = new Map(named.filter(([address, name]) => address !== null && name !== ''))),
    );
  }
  return names;
}

function faultsOf({ frameError, bitError, parityError }: Busmon): string[] {
  return [frameError && 'frame error', bitError && 'bit error', parityError && 'parity error'].filter(
    (fault) => typeof fault === 'string',
  );
}

type Content = { readonly frame: LData } | Omit<AcknowledgementFrame | OtherFrame, keyof FrameBase>;

function contentOfWire(monitored: Busmon): Content {
  const wire = decodeTp1(monitored.raw);
  const faults = [...faultsOf(monitored), ...(wire.kind === 'damaged' ? [wire.damage] : [])];
  if (wire.kind === 'damaged' || faults.length > 0)
    return { kind: 'other', service: 'Damaged', damage: faults.join(', ') } as Content;
  if (wire.kind === 'data') return wire;
  return wire.kind === 'poll'
    ? { kind: 'other', service: 'Poll' }
    : { kind: 'acknowledgement', service: wire.acknowledgement };
}

function unwrap(cemi: Buffer): { content: Content; monitored?: Busmon } {
  try {
    const monitored = decodeBusmon(cemi);
    if (monitored) return { content: contentOfWire(monitored), monitored };
    const frame = decodeCemi(cemi);
    return { content: frame ? { frame } : { kind: 'other', service: 'Unknown' } };
  } catch (error) {
    if (!(error instanceof KnxError)) throw error;
    return { content: { kind: 'other', service: 'Damaged', damage: error.message } as Content };
  }
}

/** The intact data frame in an L_Data or L_Busmon message, if it holds one. */
export function dataFrameOf(cemi: Buffer): LData | undefined {
  const { content } = unwrap(cemi);
  return 'frame' in content ? content.frame : undefined;
}

function describeData(frame: LData, { time, decrypted }: CemiMessage, options: DecodeOptions): DataFrame {
  const { timeZone } = options;
  const tpdu = decrypted ?? frame.tpdu;
  // Under an extended frame format, the destination is no plain group address.
  const plain = isPlainFormat(frame);
  const addressBook = plain ? options.addressBook : undefined;
  const service = plain ? serviceName(tpdu) : `ExtendedFormat_${frame.extendedFormat}`;
  const told = plain && !SECRET_SERVICES.has(service);
  const apdu = (told ? decodeApdu(tpdu) : undefined) ?? { service: 'OTHER', data: plain ? NO_DATA : tpdu };
  const local = frame.code !== 'L_Data.ind';
  const addressStyle = options.addressStyle ?? addressBook?.style ?? 'three-level';
  const secured = decrypted !== undefined;
  const telegram: Omit<Telegram, 'service'> = toTelegram(
    { frame, apdu, secured, local },
    { addressBook, addressStyle, timeZone },
  );
  // Several times as fast as a spread, which matters for millions of rows.
  const described: DataFrame = Object.assign(telegram, {
    kind: 'data' as const,
    time,
    service,
    // In a request or a confirmation, the same bit says whether repeating is allowed.
    repeated: frame.repeated && !local,
    size: sizeOnWire(frame, decrypted?.length === frame.tpdu.length),
  });
  if (frame.code === 'L_Data.con' && frame.error) described.failed = true;
  if (!addressBook) return described;
  const names = deviceNames(addressBook);
  const [sourceName, name] = [
    names.get(described.source),
    names.get(formatIndividualAddress(frame.destination)),
  ];
  if (sourceName !== undefined) described.sourceName = sourceName;
  if (name !== undefined && !frame.group) described.name = name;
  return described;
}

/** What went wrong with a frame on the bus, in a few words. Mostly that is nothing. */
export function troublesOf(
  frame: Partial<Pick<DataFrame, 'time' | 'repeated' | 'failed' | 'lost'> & Pick<OtherFrame, 'damage'>>,
): string {
  const { repeated, failed, damage, lost } = frame;
  return [
    repeated && 'repeated',
    failed && 'not taken by the bus',
    damage,
    lost && 'frames were lost before it',
  ]
    .filter(Boolean)
    .join(', ');
}

/** `decodeMessage` for callers that have checked its arguments. */
export function describe(message: CemiMessage, options: DecodeOptions): BusFrame {
  const { content, monitored } = unwrap(message.cemi);
  const frame =
    'frame' in content
      ? describeData(content.frame, message, options)
      : ({ ...content, time: message.time, size: 0, raw: message.cemi } as BusFrame);
  if (!monitored) return frame;
  frame.size = monitored.raw.length;
  if (!SECRET_SERVICES.has(frame.service)) frame.raw = monitored.raw;
  if (monitored.lost) frame.lost = true;
  return frame;
}

/**
 * Says what a message of a recording or of the `cemi` event is, with names and values from the address book. No
 * bytes make it throw. The access key in `Authorize_Request` and `Key_Write` is left out.
 */
export function decodeMessage(message: CemiMessage, options: DecodeOptions = {}): BusFrame {
  check.options(options, RULES);
  return describe(checkMessage(message), options);
}
