import { isIPv6 } from 'node:net';
import { FUNCTION } from '../common/options';
import { show } from '../common/text';
import { canonical, parsePeer, withoutZone, type Peer, type PeerLike } from './address';
import { check } from './checks';
import { HexabusError } from './errors';
import type {
  EndpointInfoPacket,
  EndpointQueryPacket,
  ErrorPacket,
  InfoPacket,
  Packet,
  QueryPacket,
  WritePacket,
} from './packet';
import { checkDataType, type DataType, type Values } from './values';

/** Something computed from a packet; undefined where this packet has no such thing. */
export type Expression<T> = (packet: Packet, from: Peer) => T | undefined;

/** A packet passes if the result exists and is neither false nor zero. */
export type Filter = Expression<boolean | number | bigint>;

/** A filter that also tells the compiler what passed. */
export type Guard<P extends Packet> = (packet: Packet, from: Peer) => packet is P;

/** An expression, or a constant in its place. */
export type Operand<T> = Expression<T> | T;

export type Numeric = number | bigint;

/** Constants and expressions that can be compared with each other. */
export interface Comparison {
  (left: Operand<Numeric>, right: Operand<Numeric>): Expression<boolean>;
  (left: Operand<string>, right: Operand<string>): Expression<boolean>;
  (left: Operand<boolean>, right: Operand<boolean>): Expression<boolean>;
  (left: Operand<Uint8Array>, right: Operand<Uint8Array>): Expression<boolean>;
}

export type Arithmetic = (left: Operand<Numeric>, right: Operand<Numeric>) => Expression<Numeric>;

type Scalar = Numeric | string | boolean | Uint8Array;

const sourceIP = (_packet: Packet, from: Peer): string => withoutZone(from.address);

function lift<T>(operand: Operand<T>): Expression<T> {
  if (typeof operand === 'function') return operand as Expression<T>;
  if (operand == null)
    throw new HexabusError('INVALID_ARGUMENT', `${show(operand)} is no operand of a filter`);
  return () => operand;
}

function binary<T, R>(
  left: Operand<T>,
  right: Operand<T>,
  combine: (a: T, b: T) => R | undefined,
): Expression<R> {
  const [first, second] = [lift(left), lift(right)];
  return (packet, from) => {
    const [a, b] = [first(packet, from), second(packet, from)];
    return a === undefined || b === undefined ? undefined : combine(a, b);
  };
}

/** Negative, zero or positive; NaN if there is no order, as for a Float that is NaN. */
function order(a: Scalar, b: Scalar): number {
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b);
  if (a < b) return -1;
  if (a > b) return 1;
  return a <= b ? 0 : NaN;
}

function comparison(holds: (sign: number) => boolean): Comparison {
  // An address has many spellings, and only one of them is ever received.
  const spelt = (operand: Operand<Scalar>, other: Operand<Scalar>): Operand<Scalar> =>
    other === sourceIP && typeof operand === 'string' && isIPv6(operand)
      ? canonical(withoutZone(operand))
      : operand;
  return (left: Operand<Scalar>, right: Operand<Scalar>) =>
    binary(spelt(left, right), spelt(right, left), (a, b) => holds(order(a, b)));
}

const isWhole = (value: Numeric): boolean => typeof value === 'bigint' || Number.isInteger(value);

/** Exact where a bigint meets a whole number. */
function arithmetic(operate: (a: number, b: number) => number, divides = false): Arithmetic {
  // The operators are the same for both kinds of number, which the type system cannot say.
  const exact = operate as unknown as (a: bigint, b: bigint) => bigint;
  return (left, right) =>
    binary<Numeric, Numeric>(left, right, (a, b) => {
      if (divides && Number(b) === 0) return undefined;
      const wide = (typeof a === 'bigint' || typeof b === 'bigint') && isWhole(a) && isWhole(b);
      return wide ? exact(BigInt(a), BigInt(b)) : operate(Number(a), Number(b));
    });
}

/** JavaScript's own operators would turn a large UInt32 negative. */
function bitwise(operate: (a: bigint, b: bigint) => bigint): Arithmetic {
  return (left, right) =>
    binary<Numeric, Numeric>(left, right, (a, b) => {
      if (!isWhole(a) || !isWhole(b)) return undefined;
      const result = operate(BigInt(a), BigInt(b));
      return typeof a === 'number' && typeof b === 'number' ? Number(result) : result;
    });
}

/** One operand with the deciding truth is enough; otherwise all of them need a value. */
function logical(deciding: boolean, filters: Filter[]): Expression<boolean> {
  for (const each of filters) check.argument('a filter', each, FUNCTION);
  return (packet, from) => {
    let result: boolean | undefined = !deciding;
    for (const each of filters) {
      const value = each(packet, from);
      if (value === undefined) result = undefined;
      else if (Boolean(value) === deciding) return deciding;
    }
    return result;
  };
}

function and<P extends Packet>(guard: Guard<P>, ...others: Filter[]): Guard<P>;
function and(...filters: Filter[]): Expression<boolean>;
function and(...filters: Filter[]): Expression<boolean> {
  return logical(false, filters);
}

function carrying<P extends Packet>(type: 'info' | 'write', datatype: DataType | undefined): Guard<P> {
  if (datatype !== undefined) checkDataType(datatype);
  return (packet): packet is P =>
    packet.type === type && (datatype === undefined || packet.datatype === datatype);
}

/** Parts from which to build a filter. Any function of packet and sender will do as well. */
export const filter = {
  any: (): boolean => true,
  isError: (packet: Packet): packet is ErrorPacket => packet.type === 'error',
  isQuery: (packet: Packet): packet is QueryPacket => packet.type === 'query',
  isEndpointQuery: (packet: Packet): packet is EndpointQueryPacket => packet.type === 'epquery',
  isEndpointInfo: (packet: Packet): packet is EndpointInfoPacket => packet.type === 'epinfo',
  isInfo: <T extends DataType = DataType>(datatype?: T): Guard<Extract<Packet, InfoPacket<T>>> =>
    carrying('info', datatype),
  isWrite: <T extends DataType = DataType>(datatype?: T): Guard<Extract<Packet, WritePacket<T>>> =>
    carrying('write', datatype),

  /** From this IPv6 address, and from this port if one is named. */
  from(sender: PeerLike): Expression<boolean> {
    const { address, port } = parsePeer(sender, 0, 0);
    if (!isIPv6(address))
      throw new HexabusError('INVALID_ADDRESS', `a filter needs an address, not ${address}`);
    return (packet, from) =>
      sourceIP(packet, from) === withoutZone(address) && (port === 0 || port === from.port);
  },
  sourceIP,
  sourcePort: (_packet: Packet, from: Peer): number => from.port,
  eid: (packet: Packet): number | undefined => (packet.type === 'error' ? undefined : packet.eid),
  /** The value of an INFO or WRITE of this data type. */
  value<T extends DataType>(datatype: T): Expression<Values[T]> {
    checkDataType(datatype);
    return (packet) =>
      'value' in packet && packet.datatype === datatype ? (packet.value as Values[T]) : undefined;
  },
  constant: <T>(value: T): Expression<T> => lift(value),
  /** Whether the packet has what the expression asks for. */
  has(expression: Expression<unknown>): Expression<boolean> {
    check.argument('an expression', expression, FUNCTION);
    return (packet, from) => expression(packet, from) !== undefined;
  },

  eq: comparison((sign) => sign === 0),
  ne: comparison((sign) => sign !== 0),
  lt: comparison((sign) => sign < 0),
  le: comparison((sign) => sign <= 0),
  gt: comparison((sign) => sign > 0),
  ge: comparison((sign) => sign >= 0),

  add: arithmetic((a, b) => a + b),
  sub: arithmetic((a, b) => a - b),
  mul: arithmetic((a, b) => a * b),
  div: arithmetic((a, b) => a / b, true),
  mod: arithmetic((a, b) => a % b, true),
  bitAnd: bitwise((a, b) => a & b),
  bitOr: bitwise((a, b) => a | b),
  bitXor: bitwise((a, b) => a ^ b),

  /** The opposite of a filter. */
  not(operand: Filter): Expression<boolean> {
    check.argument('a filter', operand, FUNCTION);
    return binary(operand, true, (value) => !value);
  },
  and,
  or: (...filters: Filter[]): Expression<boolean> => logical(true, filters),
};
