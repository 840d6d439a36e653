// The part of Node-RED's runtime that the nodes use.

export type Message = Record<string, unknown>;

/** A node as the flow file has it. Nothing in it has been checked. */
export type Properties = Readonly<Record<string, unknown>>;

export interface Status {
  readonly fill: 'red' | 'green' | 'yellow';
  readonly shape: 'ring' | 'dot';
  readonly text: string;
}

export interface RedNode {
  readonly name?: string;
  readonly credentials?: Properties;
  on(event: 'input', take: (message: Message, send: unknown, done: (error?: Error) => void) => void): void;
  on(event: 'close', close: (done: () => void) => void): void;
  send(message: Message): void;
  status(status: Status): void;
  error(text: string): void;
  warn(text: string): void;
  log(text: string): void;
  debug(text: string): void;
  trace(text: string): void;
}

type AdminHandler = (request: { body?: unknown }, response: { json(body: unknown): void }) => Promise<void>;

export interface Red {
  readonly nodes: {
    createNode(node: RedNode, properties: Properties): void;
    registerType(
      type: string,
      construct: (this: RedNode, properties: Properties) => void,
      options?: { credentials: Record<string, { type: 'password' }> },
    ): void;
    getNode(id: unknown): RedNode | null;
    getCredentials(id: string): Properties | undefined;
  };
  readonly events: { on(event: 'flows:started', listener: () => void): void };
  readonly settings: { readonly userDir?: string };
  readonly httpAdmin: { post(path: string, guard: unknown, route: AdminHandler): void };
  readonly auth: { needsPermission(permission: string): unknown };
}
