import { fork } from 'node:child_process';
import { join } from 'node:path';

/** Starts the process with the controllers. Each is known by the name that it was paired with. */
export function startControllers() {
  const child = fork(join(__dirname, 'controller.cjs'), { execArgv: [] });
  const waiting = new Map();
  let calls = 0;
  child.on('message', ({ call, result, error }: any) => waiting.get(call)(result, error));
  const action =
    (action: string) =>
    (...args: unknown[]) =>
      new Promise<any>((resolve, reject) => {
        waiting.set(++calls, (result, error) => (error ? reject(new Error(error)) : resolve(result)));
        child.send({ call: calls, action, args });
      });
  return {
    pair: action('pair'),
    show: action('show'),
    events: action('events'),
    accepted: action('accepted'),
    invoke: action('invoke'),
    write: action('write'),
    close: () => void child.kill('SIGKILL'),
  };
}
