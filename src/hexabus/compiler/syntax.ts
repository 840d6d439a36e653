import type { Operator } from '../image';
import type { DateTime } from '../values';
import type { Token } from './scanner';
import type { Position } from './source';
import type { TypeName } from './types';

// Names, constants and parameters stay tokens here: what an argument is shows only where it is used.

export type Right = 'read' | 'write' | 'broadcast';

export interface EndpointDefinition {
  kind: 'endpoint';
  name: Token;
  eid: number;
  type: TypeName;
  access: Right[];
}

export interface DeviceDefinition {
  kind: 'device';
  name: Token;
  address: string;
  eids: number[];
}

export interface Reference {
  device: Token;
  endpoint: Token;
}

export type ConditionSyntax = { at: Position } & (
  | { kind: 'true' }
  | { kind: 'endpoint'; reference: Reference; operator: Operator; value: Token }
  | { kind: 'timeout'; value: Token }
  | { kind: 'time'; field: keyof DateTime; after: boolean; value: Token }
);

export interface RuleSyntax {
  at: Position;
  /** The operands of `||`, however they were nested. */
  anyOf: ConditionSyntax[];
  writes: { reference: Reference; value: Token }[];
  target: Token;
}

export interface Body {
  states: Token[];
  clauses: { state: Token; rules: RuleSyntax[] }[];
}

export interface MachineDefinition {
  kind: 'machine';
  name: Token;
  body: Body;
}

export interface ModuleDefinition {
  kind: 'module';
  name: Token;
  parameters: Token[];
  body: Body;
}

export interface InstanceDefinition {
  kind: 'instance';
  name: Token;
  module: Token;
  arguments: Token[];
}

export type Definition =
  EndpointDefinition | DeviceDefinition | MachineDefinition | ModuleDefinition | InstanceDefinition;

export interface Include {
  kind: 'include';
  path: Token;
}
