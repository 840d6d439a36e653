import { createRef, type VNode } from 'preact';
import { redraw } from './redraw.js';
import { type Language, language, say } from './words.js';

/** Milliseconds in which the second half of a double tap may land on the button that says yes. */
const DOUBLE_TAP = 500;

const dialog = createRef<HTMLDialogElement>();
let shown: { title: string; text: string; yes: string; language: Language; ready: boolean } | undefined;

/** Asks before something is done, and says whether to do it. `yes` is the word on the button that does. */
export async function ask(title: string, text: string, yes: string, wanted = language): Promise<boolean> {
  // Another question is open.
  if (shown) return false;
  const question = { title, text, yes, language: wanted, ready: false };
  shown = question;
  await redraw();
  const node = dialog.current!;
  node.returnValue = '';
  node.showModal();
  setTimeout(() => {
    question.ready = true;
    void redraw();
  }, DOUBLE_TAP);
  await new Promise((closed) => node.addEventListener('close', closed, { once: true }));
  shown = undefined;
  void redraw();
  return node.returnValue === 'yes';
}

export const Question = (): VNode => (
  <dialog ref={dialog} id="question" class="card" lang={shown?.language} aria-labelledby="question-title">
    {shown && (
      <>
        <h2 id="question-title">{shown.title}</h2>
        <p>{shown.text}</p>
        <div class="buttons">
          <button onClick={() => dialog.current!.close()}>{say('Cancel', {}, shown.language)}</button>
          <button class="primary" disabled={!shown.ready} onClick={() => dialog.current!.close('yes')}>
            {shown.yes}
          </button>
        </div>
      </>
    )}
  </dialog>
);
