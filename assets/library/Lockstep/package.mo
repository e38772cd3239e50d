package Lockstep "Physical parts, for the canvas and for your own models"
end Lockstep;
