import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { KnxError } from '../../common/errors';
import type { FromNode, NodeSettings, Request, Task, ToNode } from './messages';

// The same place from src and from dist.
const ENTRY = join(__dirname, '../../../dist/service/matter/node/main.js');
/** Milliseconds in which the node may say goodbye to its controllers. */
const STOP_TIME = 2000;

interface ThreadListener {
  /** Gives the status to answer with. The request is `age` milliseconds old. */
  request(request: Request, age: number): Promise<number>;
  notice(notice: Exclude<FromNode, { type: 'done' | 'request' }>): void;
}

/**
 * matter.js in a thread of its own. There its start, which takes seconds, delays no telegram, its faults end only
 * the thread, and it sees nothing of the process's signals, arguments and environment.
 */
export class NodeThread {
  /** Resolves with the reason when the thread has ended. */
  readonly ended: Promise<Error>;
  readonly #worker: Worker;
  readonly #tasks = new Map<number, (error?: Error) => void>();
  #calls = 0;

  constructor(settings: NodeSettings, listener: ThreadListener) {
    this.#worker = new Worker(ENTRY, {
      workerData: settings,
      env: {},
      execArgv: [],
      // The default is three times as large, and is of no use to a node that mostly waits.
      resourceLimits: { maxYoungGenerationSizeMb: 16 },
    });
    let reason: Error = new KnxError('CLOSED', 'the Matter node has stopped');
    this.#worker.on('error', (error: Error) => (reason = error));
    this.ended = new Promise((resolve) => {
      this.#worker.once('exit', () => {
        for (const done of this.#tasks.values()) done(reason);
        this.#calls = -1;
        resolve(reason);
      });
    });
    this.#worker.on('message', (message: FromNode) => {
      if (message.type === 'request') {
        const { call, at, request } = message;
        void listener
          .request(request, Number(process.hrtime.bigint() - at) / 1e6)
          .then((status) => this.#send({ type: 'answer', call, status }));
      } else if (message.type === 'done') {
        const { call, error } = message;
        this.#tasks.get(call)?.(
          error && (error.code ? new KnxError(error.code, error.message) : new Error(error.message)),
        );
        this.#tasks.delete(call);
      } else listener.notice(message);
    });
  }

  async run(task: Task): Promise<void> {
    if (this.#calls < 0) throw await this.ended;
    const call = ++this.#calls;
    this.#send({ type: 'task', call, task });
    const error = await new Promise<Error | undefined>((resolve) => this.#tasks.set(call, resolve));
    if (error) throw error;
  }

  /** A node that is online closes its sessions first. */
  async stop(online: boolean): Promise<void> {
    const end = (): void => void this.#worker.terminate();
    const timer = setTimeout(end, online ? STOP_TIME : 0);
    if (online) this.run({ task: 'stop' }).then(end, end);
    await this.ended;
    clearTimeout(timer);
  }

  #send(message: ToNode): void {
    this.#worker.postMessage(message);
  }
}
