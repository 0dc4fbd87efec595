import { formatDuration, formatProgress } from '../../protocol/format.js';
import { hasEnded, type RunStatus } from '../../protocol/wire.js';
import type { WatchSnapshot } from '../watch.js';
import { make, setFill, setText } from './dom.js';

const STATUS: Record<RunStatus, string> = {
  pending: 'Waiting',
  running: 'Running',
  stalled: 'Stalled',
  succeeded: 'Done',
  failed: 'Failed',
  cancelled: 'Cancelled',
  lost: 'Lost',
};

const EXPLANATIONS: Record<string, string> = {
  stalled: 'The job’s process has gone quiet. Waiting for another to take over.',
  lost: 'The job’s process went away, so its outcome is unknown.',
  'unknown run': 'This run is no longer available.',
  'token expired': 'Access to this run has expired.',
};

/** The heading, the state of the run and of the connection, the overall bar and the cancel button. */
export class Summary {
  private readonly title = make('span', { class: 'title', part: 'title' });
  private readonly status = make('span', { class: 'status', part: 'status' });
  private readonly notice = make('p', { class: 'notice', part: 'notice', role: 'status' });
  private readonly button = make('button', { type: 'button', part: 'cancel' }, 'Cancel');
  private readonly bar = make('div', {
    class: 'bar',
    part: 'bar',
    role: 'progressbar',
    'aria-label': 'Overall progress',
  });
  private readonly amount = make('span', { class: 'amount' });
  private readonly time = make('span');
  readonly root: HTMLElement = make(
    'div',
    { class: 'summary' },
    make('div', { class: 'head' }, this.title, make('span', { role: 'status' }, this.status), this.button),
    this.bar,
    make('div', { class: 'figures' }, this.amount, this.time),
    this.notice,
  );

  constructor(cancel: () => void) {
    this.button.onclick = cancel;
  }

  render(run: WatchSnapshot, label: string | null, now: number): void {
    const { status, connection } = run;
    const ended = hasEnded(status);
    const root = run.scopes.findLast((scope) => scope.parentId === undefined);
    const progress = status === 'succeeded' ? { done: 1, fraction: 1 } : run.progress;
    const fraction = progress?.fraction;
    const offline = ended || connection === 'open' ? undefined : connection;
    const words = {
      connecting: 'Connecting',
      reconnecting: 'Reconnecting',
      closed: run.error ? 'Disconnected' : 'Idle',
    };

    this.root.dataset.state = offline ?? status;
    setText(this.title, label ?? root?.name ?? 'Progress');
    setText(
      this.status,
      offline ? words[offline] : run.cancelRequested && !ended ? 'Cancelling' : (STATUS[status] ?? status),
    );
    setText(this.notice, noticeOf(run));
    this.button.hidden = !run.canCancel || ended || connection === 'closed';
    // Not `disabled`, which would throw a keyboard user's focus away.
    this.button.ariaDisabled = String(run.cancelRequested);
    setFill(this.bar, fraction ?? 0);
    this.bar.classList.toggle('busy', fraction === undefined && status === 'running' && !offline);
    this.bar.ariaValueNow = fraction === undefined ? null : String(Math.floor(fraction * 100));
    setText(this.amount, formatProgress(progress));

    const elapsed = root?.status === 'running' ? now - root.startTime : root?.duration;
    // An estimate from the first moments would swing wildly.
    const estimable =
      status === 'running' &&
      root?.status === 'running' &&
      root.progress &&
      fraction &&
      fraction > 0.02 &&
      fraction < 1;
    const left =
      estimable && elapsed && elapsed > 1000 ? ` · about ${roughly((elapsed * (1 - fraction)) / fraction)} left` : '';
    setText(this.time, elapsed === undefined || offline ? '' : formatDuration(elapsed) + left);
  }
}

function noticeOf({ connection, status, error }: WatchSnapshot): string {
  if (connection === 'reconnecting') return 'The connection was lost. What you see may be out of date.';
  return EXPLANATIONS[error ?? status] ?? (error ? `Refused: ${error}.` : '');
}

function roughly(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 90) return `${seconds} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
