import { pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';

export interface ZipKey {
  readonly rawPassword?: Uint8Array;
}

// Classic ZIP encryption does not say how a password becomes bytes.
const CODE_PAGES = ['windows-1252', 'cp437', 'cp850'];

/** The ZIP passwords that a project's password may stand for. */
export async function* zipKeys(password: string, cipher: 'classic' | 'aes'): AsyncGenerator<ZipKey> {
  const key = (bytes: Uint8Array): ZipKey => ({ rawPassword: new Uint8Array(bytes) });
  const utf8 = Buffer.from(password);
  if (cipher === 'aes') {
    // ETS 6 derives its key. That takes a while on another thread, so the password itself is tried meanwhile.
    const secret = Buffer.from(password, 'utf16le');
    const derived = promisify(pbkdf2)(secret, '21.project.ets.knx.org', 65_536, 32, 'sha256');
    yield key(utf8);
    yield key(Buffer.from((await derived).toString('base64')));
    return;
  }
  yield key(utf8);
  if (utf8.length === password.length) return;
  const iconv = await import('iconv-lite');
  for (const codePage of CODE_PAGES) yield key(iconv.encode(password, codePage));
}
