import { failureOf, MOST_PENDING, type Failure } from '../building/control';
import { KnxError, type KnxErrorCode } from '../common/errors';
import { BOOLEAN, check, isUnset, loose } from '../common/options';
import { printable } from '../common/text';
import type { Hub, User } from './hub';
import { Live } from './live';
import type { Message, Properties, RedNode, Status } from './red';

export type Outcome = { readonly result: string } | Failure;

/** What one type of node does while its building is open. */
export interface Behaviour {
  /** `age` is how many milliseconds the message has waited. It does not reject. */
  input?(message: Message, age: number): Promise<Outcome>;
  /** Without it, the node shows that the bus is out of reach, and its value again afterwards. */
  linkChanged?(): void;
  stop(): void;
}

export interface Role {
  /** Throws if the node's properties are wrong. */
  new (node: FlowNode, live: Live): Behaviour;
  /** The building could not be opened. */
  unopened?(node: FlowNode, failure: Failure): void;
}

const LONGEST_STATUS = 32;
const NO_CONNECTION: Failure = { error: 'INVALID_OPTION', message: 'the node has no connection' };
const CLOSED: Failure = { error: 'CLOSED', message: 'the flow is stopping; nothing was sent' };
const FULL: Failure = {
  error: 'QUEUE_FULL',
  message: `${MOST_PENDING} messages are waiting for the connection already; nothing was sent`,
};

/** Whether `msg.readstatus` asks for a read. It throws for what is no boolean, since a slip must not become a write. */
export const asksToRead = ({ readstatus }: Message): boolean =>
  !isUnset(readstatus) && check.argument('msg.readstatus', readstatus, loose(BOOLEAN));

/** What the nodes in a flow share: each input ends once, in Complete or in Catch, and the status tells of it. */
export class FlowNode implements User {
  readonly red: RedNode;
  readonly properties: Properties;
  readonly #role: Role;
  #state: Behaviour | Failure = NO_CONNECTION;
  #value = 'connected';
  #failed = false;
  #closed = false;
  #unwatch: (() => void) | undefined;

  constructor(red: RedNode, properties: Properties, role: Role) {
    this.red = red;
    this.properties = properties;
    this.#role = role;
  }

  join(hub: Hub | undefined): void {
    if (hub) this.show({ fill: 'yellow', shape: 'ring', text: 'connecting' });
    else this.#refuse(NO_CONNECTION);
    const leave = hub?.join(this);
    this.red.on('input', (message, _send, done) => {
      const since = performance.now();
      const end = (outcome: Outcome): void => this.#end(message, outcome, done);
      const run = (): void => {
        const state = this.#state;
        if ('error' in state) end(state);
        else void state.input?.(message, performance.now() - since).then(end);
      };
      if (!hub) run();
      else if (!hub.afterStart(run)) end(FULL);
    });
    this.red.on('close', (done) => {
      leave?.();
      this.#unwatch?.();
      if ('stop' in this.#state) this.#state.stop();
      this.#state = CLOSED;
      this.#closed = true;
      done();
    });
  }

  opened(live: Live | Failure): void {
    if (!(live instanceof Live)) {
      if (this.#state === NO_CONNECTION) this.#role.unopened?.(this, live);
      return this.showError((this.#state = live));
    }
    let behaviour: Behaviour;
    try {
      this.#state = behaviour = new this.#role(this, live);
    } catch (error) {
      return this.#refuse(failureOf(error));
    }
    const linkChanged = (): void => {
      if (behaviour.linkChanged) behaviour.linkChanged();
      else if (live.control.reachable) this.showValue(this.#value);
      else this.show({ fill: 'red', shape: 'ring', text: live.linkError?.code ?? 'BUS_DOWN' });
    };
    this.#unwatch = live.linkListeners.add(linkChanged);
    // The nodes that come later in this deploy do not exist yet.
    if (!live.starting) setImmediate(() => this.#closed || linkChanged());
  }

  show(status: Status): void {
    // A successor has the same id, and so the same place in the editor.
    if (!this.#closed) this.red.status(status);
  }

  showValue(text: string): void {
    this.#value = text.length > LONGEST_STATUS ? `${text.slice(0, LONGEST_STATUS - 1)}…` : text;
    this.#failed = false;
    this.show({ fill: 'green', shape: 'dot', text: printable(this.#value) });
  }

  showError({ error }: Failure): void {
    this.#failed = true;
    this.show({ fill: 'red', shape: 'dot', text: error });
  }

  /** The node itself is wrong, so every input fails. */
  #refuse(failure: Failure): void {
    this.red.error(failure.message);
    this.showError((this.#state = failure));
  }

  #end(message: Message, outcome: Outcome, done: (error?: Error) => void): void {
    if ('error' in outcome) {
      // In a deploy the Catch nodes stop too, and Node-RED would take the error for handled.
      if (outcome === CLOSED) this.red.warn(`a command failed: ${outcome.message}`);
      this.showError(outcome);
      delete message.result;
      return done(new KnxError(outcome.error as KnxErrorCode, outcome.message));
    }
    if (this.#failed) this.showValue(this.#value);
    message.result = outcome.result;
    done();
  }
}
