import { Injectable, Logger } from '@nestjs/common';
import { CurrentScope } from 'scopebus';

@Injectable()
export class AppService {
  private readonly logger = new Logger(AppService.name);

  getHello(): string {
    CurrentScope.info('Greeting');
    this.logger.log('Greeted');
    return 'Hello World!';
  }
}
