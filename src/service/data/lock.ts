import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { realpath } from 'node:fs/promises';
import { createServer } from 'node:net';
import { KnxError } from '../../common/errors';

/**
 * Keeps a second service away from a data folder: both would run the scripts, and overwrite each other's files. The lock
 * is a name that Linux frees when the process ends, so no power cut can leave it behind. Returns how to unlock.
 */
export async function lockFolder(path: string): Promise<() => void> {
  if (process.platform !== 'linux') return () => {};
  const name = createHash('sha256')
    .update(await realpath(path).catch(() => path))
    .digest('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(`\0knxwire-${name}`), 'listening').catch((cause: NodeJS.ErrnoException) => {
    // Where such names are forbidden, the home runs without a lock.
    if (cause.code === 'EADDRINUSE')
      throw new KnxError(
        'FILE_UNWRITABLE',
        `another knxwire runs on the data folder ${path}; stop that one first`,
        { cause },
      );
  });
  server.on('error', () => {});
  return () => void server.close();
}
