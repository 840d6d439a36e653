// The entry of the thread that runs matter.js.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../../common/errors';
import { errorOf, type FromNode, type NodeSettings, type Request, type ToNode } from '../messages';
import { readStored } from '../stored';

const port = parentPort!;
const settings = workerData as NodeSettings;
const tell = (message: FromNode): void => port.postMessage(message);
const answers = new Map<number, (status: number) => void>();
let calls = 0;

const forward = (request: Request): Promise<number> =>
  new Promise((resolve) => {
    tell({ type: 'request', call: ++calls, at: process.hrtime.bigint(), request });
    answers.set(calls, resolve);
  });

// A damaged file is found before the seconds that matter.js takes to load.
const ready = readStored(settings.file).then(async (stored) => {
  const { createNode } = await import('./node');
  return createNode(settings, stored, { forward, tell });
});

process.on('unhandledRejection', (error) => tell({ type: 'log', level: 'debug', line: messageOf(error) }));

port.on('message', (message: ToNode) => {
  const { call } = message;
  if (message.type === 'answer') {
    answers.get(call)?.(message.status);
    answers.delete(call);
    return;
  }
  ready
    .then((run) => run(message.task))
    .then(
      () => tell({ type: 'done', call }),
      (error: unknown) => tell({ type: 'done', call, error: errorOf(error) }),
    );
});
