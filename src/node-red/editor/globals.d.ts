// The part of Node-RED's editor, and of the jQuery in it, that the nodes use.

interface Query {
  val(): string;
  val(value: string): Query;
  text(text: string): Query;
  is(selector: string): boolean;
  on(events: string, listener: () => unknown): Query;
  trigger(event: string): Query;
  autocomplete<Item>(options: {
    minLength: number;
    delay: number;
    classes: Record<string, string>;
    source(request: { term: string }, respond: (items: readonly Item[]) => void): void;
    select(event: unknown, ui: { item: Item }): void;
  }): Query;
  autocomplete(method: 'search', term: string): Query;
}

declare const $: {
  (selector: string): Query;
  /** The editor adds the user's token to each request with a relative URL. */
  ajax<Answer>(request: {
    url: string;
    method: 'POST';
    contentType: string;
    data: string;
  }): PromiseLike<Answer>;
};

interface EditorNode {
  readonly id: string;
  readonly name?: string;
  /** Those that were typed since the last deploy. */
  readonly credentials?: { readonly password?: string };
  readonly [property: string]: unknown;
}

interface NodeDefinition {
  readonly category: string;
  readonly defaults: Record<string, { value: unknown; type?: string; required?: boolean }>;
  readonly credentials?: Record<string, { type: 'password' }>;
  readonly color?: string;
  readonly icon?: string;
  readonly inputs?: 0 | 1;
  readonly outputs?: number;
  readonly paletteLabel?: string;
  label(this: EditorNode): string;
  oneditprepare?(this: EditorNode): void;
}

declare const RED: {
  readonly nodes: {
    registerType(type: string, definition: NodeDefinition): void;
    eachConfig(visit: (node: EditorNode) => void): void;
    node(id: string): EditorNode | undefined;
  };
};
