import type { Operator } from '../image';
import type { DateTime } from '../values';
import type { Position } from './source';
import type { DeviceDefinition, EndpointDefinition } from './syntax';
import type { TypeList } from './types';

// A program after its checks: names are resolved and modules are instantiated.

export interface Access {
  device: DeviceDefinition;
  endpoint: EndpointDefinition;
  value: number;
  at: Position;
}

export type Test = { at: Position } & (
  | { kind: 'true' }
  | ({ kind: 'endpoint'; operator: Operator } & Access)
  | { kind: 'timeout'; seconds: number }
  | { kind: 'time'; field: keyof DateTime; after: boolean; limit: number }
);

export interface State {
  name: string;
  at: Position;
}

export interface Rule {
  at: Position;
  /** Indexes into the machine's states. */
  from: number;
  to: number;
  anyOf: Test[];
  writes: Access[];
}

export interface Machine {
  name: string;
  at: Position;
  /** `init` is the first, since devices start in state 0. */
  states: State[];
  /** In the order of the source. */
  rules: Rule[];
}

export interface Model {
  endpoints: EndpointDefinition[];
  devices: DeviceDefinition[];
  machines: Machine[];
  types: TypeList;
}

const nameOf = ({ device, endpoint }: Access): string => `${device.name.text}.${endpoint.name.text}`;

function describeTest(test: Test): string {
  if (test.kind === 'true') return 'true';
  if (test.kind === 'timeout') return `timeout i${test.seconds}`;
  if (test.kind === 'time') return `time ${test.field} ${test.after ? '>' : '<'} i${test.limit}`;
  return `ep ${nameOf(test)} ${test.operator} ${test.value}`;
}

/** A rule's condition as the language writes it. */
export const describeCondition = ({ anyOf }: Rule): string =>
  anyOf.length === 1 ? describeTest(anyOf[0]!) : anyOf.map((test) => `(${describeTest(test)})`).join(' || ');

export const describeWrites = ({ writes }: Rule): string[] =>
  writes.map((write) => `write ${nameOf(write)} := ${write.value};`);
