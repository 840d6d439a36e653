import { HEXABUS_GROUP, HEXABUS_PORT } from './address';
import { assemble } from './compiler/assembler';
import { compile, compileFile } from './compiler/compile';
import { CompileError, formatDiagnostic } from './compiler/diagnostics';
import { Eid } from './eids';
import { HexabusError } from './errors';
import { filter } from './filter';
import { LivenessReporter } from './liveness';
import { decodePacket, encodePacket } from './packet';
import { SimulatedDevice } from './simulator/device';
import { HexabusSocket } from './socket';

export {
  assemble,
  compile,
  CompileError,
  compileFile,
  decodePacket,
  Eid,
  encodePacket,
  filter,
  formatDiagnostic,
  HEXABUS_GROUP,
  HEXABUS_PORT,
  HexabusError,
  HexabusSocket,
  LivenessReporter,
  SimulatedDevice,
};

export default {
  assemble,
  compile,
  CompileError,
  compileFile,
  decodePacket,
  Eid,
  encodePacket,
  filter,
  formatDiagnostic,
  HEXABUS_GROUP,
  HEXABUS_PORT,
  HexabusError,
  HexabusSocket,
  LivenessReporter,
  SimulatedDevice,
};

export type { Peer, PeerLike } from './address';
export type { AssembleOptions } from './compiler/assembler';
export type { Compilation, CompiledDevice, CompileOptions } from './compiler/compile';
export type { Diagnostic } from './compiler/diagnostics';
export type { HexabusErrorCode } from './errors';
export type { Arithmetic, Comparison, Expression, Filter, Guard, Numeric, Operand } from './filter';
export type { Subscription } from './handlers';
export type { LivenessOptions } from './liveness';
export type {
  EndpointInfoPacket,
  EndpointQueryPacket,
  ErrorPacket,
  InfoPacket,
  Packet,
  QueryPacket,
  WritePacket,
} from './packet';
export type { EndpointDescription, WriteResult } from './requests';
export type { SimulatedDeviceOptions } from './simulator/device';
export type { SimulatedEndpoint } from './simulator/endpoints';
export type {
  QueryEidsOptions,
  ReceiveOptions,
  RequestOptions,
  SocketOptions,
  UploadOptions,
  WriteOptions,
} from './options';
export type { Received } from './socket';
export type { UploadProgress } from './upload';
export type { DataType, DateTime, Generation, TypedValue, Values } from './values';
