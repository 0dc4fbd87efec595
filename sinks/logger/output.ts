import type { Message } from '../../src/core/for-sinks.js';

/** Where the logger's messages go once no hold keeps them. */
export interface Output {
  readonly dropped: number;
  write(message: Message): void;
  flush(): Promise<void> | undefined;
  close(): void;
}
