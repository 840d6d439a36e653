export type { CemiMessage } from '../connection/cemi';
export { decodeMessage } from './decode';
export type { AcknowledgementFrame, BusFrame, DataFrame, DecodeOptions, OtherFrame } from './decode';
export { readRecording } from './reader';
export type { Recording, RecordingSource, RecordingWarning } from './reader';
export { startRecording, writeRecording } from './record';
export type { Recorder } from './record';
export type { RecordingOptions } from './writer';
