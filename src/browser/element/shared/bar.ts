import { make, setFill } from './dom.js';

/** The bar of a whole run. */
export class Bar {
  readonly root: HTMLElement = make('div', { class: 'bar', part: 'bar', role: 'progressbar' });

  render(fraction: number | undefined, state: string, label: string): void {
    setFill(this.root, fraction ?? 0);
    this.root.classList.toggle('busy', fraction === undefined && state === 'running');
    this.root.ariaValueNow = fraction === undefined ? null : String(Math.floor(fraction * 100 + 1e-6));
    this.root.ariaLabel = label;
  }
}
