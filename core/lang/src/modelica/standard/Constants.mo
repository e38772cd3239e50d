package Constants "With the values of version 4 of the standard library"
  constant Real pi = 3.141592653589793, e = 2.718281828459045, gamma = 0.5772156649015329;
  constant Real D2R = pi/180, R2D = 180/pi;
  constant Real eps = 1e-15, small = 1e-60, inf = 1e60;
  constant Integer Integer_inf = 2147483647;
  constant Real c = 299792458, g_n = 9.80665, G = 6.67430e-11;
  constant Real q = 1.602176634e-19, h = 6.62607015e-34, k = 1.380649e-23, N_A = 6.02214076e23;
  constant Real F = q*N_A, R = k*N_A, sigma = 5.670374419184429e-8;
  constant Real mu_0 = 1.25663706212e-6, mue_0 = mu_0, epsilon_0 = 8.8541878128e-12;
  constant Real T_zero = -273.15;
end Constants;
