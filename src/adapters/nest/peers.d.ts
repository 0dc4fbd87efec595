// What this folder uses of Nest. The build does not emit this file, so no exported signature may name these types.

declare module '@nestjs/common' {
  type ParameterDecorator = (target: object, key: undefined, index: number) => void;
  export function Module(metadata: object): (target: object) => void;
  export function Inject(token: unknown): ParameterDecorator;
  export function Optional(): ParameterDecorator;
  export const Logger: {
    prototype: object;
    logLevels?: string[];
    staticInstanceRef?: { isLevelEnabled?(level: string): boolean };
    isLevelEnabled(level: string): boolean;
  };
}

declare module '@nestjs/core' {
  export const HttpAdapterHost: unknown;
}

declare module '@nestjs/core/exceptions/exceptions-handler.js' {
  export class ExceptionsHandler {
    next(exception: unknown, host: { getArgs(): unknown[] }): unknown;
  }
}
