import { createRef, type VNode } from 'preact';
import { keepToken } from './client.js';
import { Form } from './form.js';
import { redraw } from './redraw.js';
import { say } from './words.js';

const dialog = createRef<HTMLDialogElement>();
let wrong = false;

/** Settles when the dialog is closed. */
export async function askForToken(again: boolean): Promise<void> {
  wrong = again;
  await redraw();
  dialog.current!.showModal();
  return new Promise((resolve) => dialog.current!.addEventListener('close', () => resolve(), { once: true }));
}

function unlock({ token }: Record<string, string>, form: HTMLFormElement): void {
  keepToken(token!);
  form.reset();
  dialog.current!.close();
}

export const Login = (): VNode => (
  <dialog ref={dialog} id="login" class="card" aria-labelledby="login-title">
    <h2 id="login-title">{say('This page needs its token')}</h2>
    <p class="note">{say('It is the one that knxwire was started with.')}</p>
    <Form submit={unlock}>
      <input
        name="token"
        type="password"
        required
        pattern="[!-~]+"
        autocomplete="current-password"
        aria-label="Token"
      />
      <button class="primary">{say('Unlock')}</button>
    </Form>
    <p id="login-error" class="error" role="alert">
      {wrong ? say('That token is wrong.') : null}
    </p>
  </dialog>
);
