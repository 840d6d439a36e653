import { useRef, useState } from 'preact/hooks';

/** Milliseconds of rest after which a value is sent, so that a held key or a row of taps is one command. */
const REST = 250;
/** Milliseconds after the outcome for which the chosen value stays, while the status is on its way. */
const HOLD = 1200;

/** Settles when the command has an outcome, whichever that is. `age` is the milliseconds since the click. */
export type SendValue<Value> = (value: Value, age: number) => Promise<void>;

/** The value that a person is choosing or has just chosen. A control shows it in place of the device's. */
export interface Chosen<Value> {
  readonly value: Value | undefined;
  /** Shows a value without sending it. */
  readonly preview: (value: Value) => void;
  /** Goes back to the device's value, unless the one shown was committed. */
  readonly dropPreview: () => void;
  /** Sends a value after `rest` milliseconds, also if the control has left the page by then. */
  readonly commit: (value: Value, rest?: number) => void;
}

/** For each control whose value still rests, how to send it now. */
const resting = new Map<object, () => void>();

// A page that is closed, or a phone that is put away, stops its timers.
const sendAll = (): void => resting.forEach((sendNow) => sendNow());
addEventListener('pagehide', sendAll);
document.addEventListener('visibilitychange', sendAll);

export function useChosen<Value>(send: SendValue<Value>): Chosen<Value> {
  const [value, setValue] = useState<Value>();
  const last = useRef({ turn: 0, timer: 0, committed: false }).current;
  const show = (shown: Value | undefined, committed: boolean): number => {
    last.committed = committed;
    setValue(shown);
    return ++last.turn;
  };
  return {
    value,
    preview: (shown) => void show(shown, false),
    dropPreview() {
      if (!last.committed) show(undefined, false);
    },
    commit(wanted, rest = REST) {
      const turn = show(wanted, true);
      const chosenAt = Date.now();
      const release = (): unknown => turn === last.turn && setValue(undefined);
      const sendNow = (): void => {
        clearTimeout(last.timer);
        resting.delete(last);
        void send(wanted, Date.now() - chosenAt).then(() => setTimeout(release, HOLD));
      };
      clearTimeout(last.timer);
      last.timer = setTimeout(sendNow, rest);
      resting.set(last, sendNow);
    },
  };
}
