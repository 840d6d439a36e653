import { decodeMessage } from './decode';
import { readRecording } from './reader';
import { startRecording, writeRecording } from './record';

export { decodeMessage, readRecording, startRecording, writeRecording };
export default { decodeMessage, readRecording, startRecording, writeRecording };

export type { CemiMessage } from '../connection/cemi';
export type { AcknowledgementFrame, BusFrame, DataFrame, DecodeOptions, OtherFrame } from './decode';
export type { Recording, RecordingSource, RecordingWarning } from './reader';
export type { Recorder } from './record';
export type { RecordingOptions } from './writer';
