void mp_hal_set_interrupt_char(int character);
