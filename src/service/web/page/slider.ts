import type { DOMAttributes } from 'preact';
import { useRef } from 'preact/hooks';
import { type SendValue, useChosen } from './chosen.js';

type Handlers = Pick<
  DOMAttributes<HTMLInputElement>,
  'onPointerDown' | 'onKeyDown' | 'onInput' | 'onChange' | 'onPointerUp' | 'onPointerCancel' | 'onBlur'
>;

/** Gives the value that a range input shows, and the handlers that send what a person chooses with it. */
export function useSlider(
  reported: unknown,
  min: number,
  send: SendValue<number>,
): [value: number | undefined, handlers: Handlers] {
  const chosen = useChosen(send);
  const touch = useRef({ pressed: false, scrolled: false, moved: false }).current;
  const value = chosen.value ?? (typeof reported === 'number' ? reported : undefined);
  const begin = (pressed: boolean): void =>
    void Object.assign(touch, { pressed, scrolled: false, moved: false });
  const commit = (input: HTMLInputElement): void => {
    if (!touch.scrolled) chosen.commit(input.valueAsNumber, touch.pressed ? 0 : undefined);
    touch.moved = touch.pressed = false;
  };
  const handlers: Handlers = {
    onPointerDown: ({ button }) => begin(button === 0),
    onKeyDown: () => begin(false),
    onInput({ currentTarget: input }) {
      touch.moved = true;
      if (touch.scrolled) input.valueAsNumber = value ?? min;
      else chosen.preview(input.valueAsNumber);
    },
    onChange: (event) => commit(event.currentTarget),
    // No `change` comes if it is let go where it began, which for an unknown value is still a choice.
    onPointerUp: ({ currentTarget: input }) =>
      setTimeout(() => touch.pressed && (touch.moved || value === undefined) && commit(input)),
    // A finger that scrolls the page from a slider must not dim the light.
    onPointerCancel() {
      Object.assign(touch, { pressed: false, scrolled: true });
      chosen.dropPreview();
    },
    onBlur: chosen.dropPreview,
  };
  return [value, handlers];
}
