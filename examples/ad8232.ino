// An AD8232 board on a 5 V Arduino, for settings/serial-arduino.toml. It has not run on hardware.
// USB does not isolate the patient from mains: run the computer on a battery, with no other cable.
//
// Wire 3.3V to 3.3 V, GND to GND, OUTPUT to A0, LO+ to D10 and LO- to D11.
// The board's gain of 1100, at 1024 counts to 5 V, gives 225 counts per mV.

unsigned long due;

void setup() { Serial.begin(115200); due = micros(); }

void loop() {
  while ((long)(micros() - due) < 0) {}
  due += 4000;  // 250 Hz; with delay(4), the loop's own time would be added
  if (digitalRead(10) || digitalRead(11)) Serial.println('!');
  else Serial.println(analogRead(A0));
}
