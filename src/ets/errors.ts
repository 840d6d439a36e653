import { KnxError } from '../common/errors';

export function damaged(reason: string, cause?: unknown): KnxError {
  return new KnxError('FILE_DAMAGED', `the file is damaged: ${reason}`, { cause });
}

export function notEts(reason: string): KnxError {
  return new KnxError('NOT_AN_ETS_FILE', `not an ETS project or group address export: ${reason}`);
}
