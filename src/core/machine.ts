/** The life of a connection. `failures` counts the attempts in a row that came to nothing. */
export type State =
  | { name: 'closed' }
  | { name: 'connecting'; failures: number }
  | { name: 'backingOff'; failures: number }
  | { name: 'connected'; failures: number }
  /** Asked to close, and sending what waits first; over a new link if need be. */
  | { name: 'draining' }
  | { name: 'closing' };

export type Input =
  | { name: 'connect' }
  | { name: 'opened' }
  | { name: 'failed' }
  | { name: 'retry' }
  /** `flapping`: links keep ending as soon as they open. */
  | { name: 'lost'; flapping: boolean }
  | { name: 'disconnect'; waiting: boolean }
  | { name: 'drained' }
  | { name: 'released' };

export type Effect = 'open' | 'backOff' | 'drain' | 'release';

export interface Step {
  state: State;
  effects: readonly Effect[];
}

type Table = {
  [S in State as S['name']]: { [I in Input as I['name']]?: (state: S, input: I) => Step };
};

const to = (state: State, ...effects: Effect[]): Step => ({ state, effects });

const DRAINING: State = { name: 'draining' };
const release = (): Step => to({ name: 'closing' }, 'release');
const backOff = ({ failures }: { failures: number }): Step =>
  to({ name: 'backingOff', failures: failures + 1 }, 'backOff');

const TABLE: Table = {
  closed: {
    connect: () => to({ name: 'connecting', failures: 0 }, 'open'),
  },
  connecting: {
    opened: ({ failures }) => to({ name: 'connected', failures }),
    failed: backOff,
    disconnect: (_, { waiting }) => (waiting ? to(DRAINING, 'drain') : release()),
  },
  backingOff: {
    retry: ({ failures }) => to({ name: 'connecting', failures }, 'open'),
    disconnect: (_, { waiting }) => (waiting ? to(DRAINING, 'open', 'drain') : release()),
  },
  connected: {
    lost: (state, { flapping }) =>
      flapping ? backOff(state) : to({ name: 'connecting', failures: 0 }, 'open'),
    disconnect: (_, { waiting }) => (waiting ? to(DRAINING, 'drain') : release()),
  },
  draining: {
    opened: () => to(DRAINING),
    lost: (_, { flapping }) => (flapping ? release() : to(DRAINING, 'open')),
    failed: release,
    drained: release,
  },
  closing: {
    released: () => to({ name: 'closed' }),
  },
};

/** What `input` does in `state`; `undefined` where it means nothing. */
export function transition(state: State, input: Input): Step | undefined {
  const row = TABLE[state.name] as Partial<Record<Input['name'], (state: State, input: Input) => Step>>;
  return row[input.name]?.(state, input);
}
